"""Features of single beats, for telling normal beats from ectopic ones."""
