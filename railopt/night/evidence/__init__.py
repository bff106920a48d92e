"""What any given timetable would do, and whether the model can be believed."""
