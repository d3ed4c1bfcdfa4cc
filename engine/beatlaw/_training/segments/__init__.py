"""Training of the networks that label a segment of signal with its rhythm."""
