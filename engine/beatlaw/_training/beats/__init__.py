"""Training of the forests that classify beats as N, S, V, F or Q."""
