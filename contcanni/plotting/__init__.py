"""Results to Matplotlib axes. Nothing here is imported until something is drawn."""
