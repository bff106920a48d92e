"""Where the slack in a clock-face timetable should go."""
