"""Orbits as boundary-value problems: collocation, mesh, multipliers, and families of limit cycles."""
