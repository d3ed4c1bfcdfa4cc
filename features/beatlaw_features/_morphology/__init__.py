"""Beat shape and rhythm features for the cause of an ST episode, the same at any input rate."""
