"""The event network of the paper's section 6, on arrays."""
