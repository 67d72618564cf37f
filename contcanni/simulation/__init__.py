"""Where orbits go: integration, iteration, attractors, and the equilibrium that a start leads to."""
