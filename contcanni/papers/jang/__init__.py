"""Jang: a cannibalistic prey in two age classes, and its predator."""
