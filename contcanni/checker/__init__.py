"""The only code that may call a diagram proved. It trusts neither the diagram nor the certificate of the search.

docs/proofs.md states the theorem, and gives an order in which to read these modules. Call them with NumPy's
floating-point warnings off.
"""
