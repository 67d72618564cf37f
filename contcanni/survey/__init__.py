"""Finding every branch or curve: which solutions are known, and where to go on from."""
