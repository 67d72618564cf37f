"""A harvested stock in two stages with Ricker-type cannibalism, and its Leslie counterpart."""
