"""Training of the shipped models. Nothing here is needed to run them."""
