"""Curves whose points are periodic orbits."""
