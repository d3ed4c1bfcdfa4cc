"""Models that rules can call: the protocol, the store, and the kinds that can be stored."""
