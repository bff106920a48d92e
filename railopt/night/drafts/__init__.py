"""A planner's own timetable, judged on the recorded days like an option."""
