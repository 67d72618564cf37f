"""The only code that touches PyDSTool: loading it, exporting models, and the engine `pycont`."""
