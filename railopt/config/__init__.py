"""The keys of `railopt.toml`."""
