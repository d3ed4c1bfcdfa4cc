"""Lead transforms and the ST vector."""
