"""Speed, memory and accuracy, each beside its target. Run one with `python -m benchmarks.NAME`."""
