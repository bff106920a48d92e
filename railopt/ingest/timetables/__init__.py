"""Readers of planned timetables: GTFS and railML."""
