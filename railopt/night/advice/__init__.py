"""Which timetable, if any, the planner should take."""
