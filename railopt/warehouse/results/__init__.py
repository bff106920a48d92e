"""Results as tables. No stage of the night knows a column."""
