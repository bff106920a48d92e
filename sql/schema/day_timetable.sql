CREATE TABLE day_timetable (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    train VARCHAR NOT NULL,
    slot VARCHAR,
    line VARCHAR,
    position INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    stops BOOLEAN NOT NULL,
    reference_s DOUBLE,
    optimized_s DOUBLE NOT NULL
);

COMMENT ON TABLE day_timetable IS 'One row per option and event of every train of the planned day, at any hour, in the pattern or not. A corridor given as a network has none.';
COMMENT ON COLUMN day_timetable.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN day_timetable.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN day_timetable.direction IS 'forward or reverse.';
COMMENT ON COLUMN day_timetable.option IS 'The timetable, as in options.';
COMMENT ON COLUMN day_timetable.train IS 'Its id in the source.';
COMMENT ON COLUMN day_timetable.slot IS 'Its train in timetable. NULL outside the pattern, where it stays as it is.';
COMMENT ON COLUMN day_timetable.line IS 'As the source names it; empty if it names none.';
COMMENT ON COLUMN day_timetable.position IS 'Rises along the train.';
COMMENT ON COLUMN day_timetable.station IS 'As the configuration names it.';
COMMENT ON COLUMN day_timetable.kind IS 'arrival or departure.';
COMMENT ON COLUMN day_timetable.stops IS 'False where the train passes, or where nobody boards or alights.';
COMMENT ON COLUMN day_timetable.reference_s IS 'Planned time today, from the service day''s midnight. NULL for an event that a draft adds; one that it drops has no row.';
COMMENT ON COLUMN day_timetable.optimized_s IS 'The option''s time, on the same axis.';
