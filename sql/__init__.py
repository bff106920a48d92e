"""The warehouse's schema and the analysts' queries."""
