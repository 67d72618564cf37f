"""Proving a diagram in interval arithmetic: its points, its branches, and that there are no others."""
