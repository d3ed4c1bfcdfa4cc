"""Text to syntax tree to checked plan. Knows no ECG, and imports no numpy."""
