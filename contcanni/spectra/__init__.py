"""The roots that decide stability: eigenvalues of flows, multipliers of maps, and whatever a new kind has."""
