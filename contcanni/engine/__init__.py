"""The audited follower, which steps curves and cycles in PyCont's loop."""
