"""The Model, as its user wrote it, and its checks."""
