-- The new tables come from ../schema/.
COMMENT ON COLUMN kpis.gain_on_all_delay IS 'The gain as a share of all delay recorded at the measured events, if cancelled and disrupted runs gain nothing.';
ALTER TABLE timetable ADD COLUMN every_s DOUBLE;
COMMENT ON COLUMN timetable.every_s IS 'How often the train runs: the period, or a multiple of it. day_timetable has the hours.';
ALTER TABLE kpis ADD COLUMN problem VARCHAR;
COMMENT ON COLUMN kpis.problem IS 'What was solved together, and has one timetable and one verdict. NULL in runs of format 1.';
ALTER TABLE patterns ADD COLUMN planned_date DATE;
COMMENT ON COLUMN patterns.planned_date IS 'The one of those days that is simulated, and that day_timetable shows.';
ALTER TABLE corridor_stations ADD COLUMN name VARCHAR;
COMMENT ON COLUMN corridor_stations.name IS 'What a source calls it in words, if any does.';
COMMENT ON TABLE left_out_trains IS 'One row per departure within the hours that is in no slot. It stays as it is, and the slots keep clear of it.';
COMMENT ON COLUMN patterns.trains_covered IS 'Of those, the ones that move with a slot of the pattern.';
COMMENT ON COLUMN excluded_runs.reason IS 'cancelled; disrupted (later than disruption_s somewhere); unmeasured (no usable actual time); unlike (no train of the planned day runs like it).';
COMMENT ON COLUMN unmatched.kind IS 'station or train: in the pattern, never recorded. recorded_line: recorded journeys that are near no train of the planned day.';
COMMENT ON COLUMN unmatched.journeys IS 'Recorded journeys concerned, within the hours and on any day.';
