"""Equilibria and fixed points: branches, search, switching, normal forms, and curves in two parameters."""
