"""Claims, verdicts and the report."""
