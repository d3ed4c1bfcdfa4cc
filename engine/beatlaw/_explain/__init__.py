"""Explanations. They read the trace and compute nothing of their own."""
