"""What a source holds, and the configuration that would run on it."""
