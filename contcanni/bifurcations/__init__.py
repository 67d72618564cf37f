"""The mathematics, on plain arrays: correctors, test functions, defining systems, normal forms."""
