"""TOML, XPPAUT and SBML text to a Model, and back."""
