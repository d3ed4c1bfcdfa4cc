"""Training the tree that calls beats ischaemic (Mneimneh et al.)."""
