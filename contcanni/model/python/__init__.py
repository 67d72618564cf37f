"""Models from Python functions, which are called on symbols."""
