"""The basic reproduction number: the infection-free state, the new infections, and the next generation."""
