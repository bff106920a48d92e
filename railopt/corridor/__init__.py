"""From trains on a railway to the cyclic network of one corridor."""
