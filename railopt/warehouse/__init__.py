"""The folder that keeps the records and every run's results."""
