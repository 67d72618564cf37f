"""The analyses that users call: trace, diagram, curve, cycles, simulate, orbit_diagram and sweep."""
