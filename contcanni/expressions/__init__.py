"""Expression trees: parsing, rewriting, evaluating and typesetting them."""
