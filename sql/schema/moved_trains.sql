CREATE TABLE moved_trains (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    problem VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    is_aim BOOLEAN NOT NULL,
    train VARCHAR NOT NULL,
    reference_s INTEGER[] NOT NULL,
    shift_s DOUBLE[] NOT NULL
);

COMMENT ON TABLE moved_trains IS 'One row per option and train of a timetable source that moves, on any date: the times that were checked, and that the GTFS export writes.';
COMMENT ON COLUMN moved_trains.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN moved_trains.corridor IS 'The first corridor of the problem.';
COMMENT ON COLUMN moved_trains.direction IS 'That corridor''s first direction.';
COMMENT ON COLUMN moved_trains.problem IS 'As in kpis.';
COMMENT ON COLUMN moved_trains.option IS 'The timetable, as in options.';
COMMENT ON COLUMN moved_trains.is_aim IS 'Whether it is the option that timetable and kpis describe.';
COMMENT ON COLUMN moved_trains.train IS 'Its id in the source.';
COMMENT ON COLUMN moved_trains.reference_s IS 'The arrival and the departure of each timed call of the whole train, from the service day''s midnight.';
COMMENT ON COLUMN moved_trains.shift_s IS 'How far each of those moves.';
