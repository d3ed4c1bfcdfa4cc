"""A result in memory and on disk."""
