"""Training the model of why an ST episode happened (Vilakazi et al.)."""
