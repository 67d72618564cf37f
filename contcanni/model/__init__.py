"""Equations as immutable values: parsing, exact derivatives, compiled functions."""
