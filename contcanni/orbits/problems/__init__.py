"""Boundary-value problems for periodic orbits, and their discretisation."""
