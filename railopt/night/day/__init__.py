"""Which trains run on the planned day, on which track, and which of them repeat each other."""
