"""The public calls. Each checks its arguments, runs the mathematics and assembles a result."""
