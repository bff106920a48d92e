"""From running records to minimum times and scenarios of disturbances."""
