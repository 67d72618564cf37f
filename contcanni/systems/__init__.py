"""A model with its free parameters chosen, as compiled functions on arrays. There is a class for each kind."""
