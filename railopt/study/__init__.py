"""One corridor from its sources to its result tables."""
