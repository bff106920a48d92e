"""Synthetic railways with known disturbances, on which the fit can be scored."""
