"""Readers: one per format, onto one schema."""
