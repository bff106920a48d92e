"""Which corridors belong together, and what may move under the planner's rules."""
