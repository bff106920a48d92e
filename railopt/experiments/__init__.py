"""Studies beside the night's path: the paper's results, sensitivity and the trade-off curve."""
