"""Recordings in, feature streams out."""
