"""Tables as people save them: the one place that unpacks, decodes and splits them."""
