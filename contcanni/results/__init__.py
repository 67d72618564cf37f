"""What the analyses return, and its tables, JSON and CSV."""
