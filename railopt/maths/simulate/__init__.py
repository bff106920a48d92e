"""Running a timetable under disturbances."""
