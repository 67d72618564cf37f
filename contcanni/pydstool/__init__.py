"""The only code that touches PyDSTool: loading it, exporting models, PyCont's own curves, and its loop."""
