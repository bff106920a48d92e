"""Running records, from every format onto one schema."""
