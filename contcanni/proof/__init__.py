"""The search for a certificate of a diagram. Nothing here is trusted: `checker` alone says what is proved."""
