"""Deriving a threshold by elimination. The only code that uses FLINT."""
