"""Finding the timetable with the least mean delay."""
