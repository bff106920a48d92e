"""A proposed timetable, in the formats that planners take it back to."""
