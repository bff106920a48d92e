CREATE TABLE option_timetable (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    event_id VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    train VARCHAR NOT NULL,
    line VARCHAR,
    station VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    stops BOOLEAN NOT NULL,
    reference_s DOUBLE,
    optimized_s DOUBLE NOT NULL,
    shift_s DOUBLE,
    weight DOUBLE NOT NULL,
    max_shift_s DOUBLE NOT NULL,
    every_s DOUBLE
);

COMMENT ON TABLE option_timetable IS 'One row per option and event of the cycle, as in timetable.';
COMMENT ON COLUMN option_timetable.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN option_timetable.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN option_timetable.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN option_timetable.option IS 'The timetable, as in options.';
COMMENT ON COLUMN option_timetable.event_id IS 'Unique within the corridor.';
COMMENT ON COLUMN option_timetable.position IS 'Order of the events. Along a train of a corridor of stations, it is the running order.';
COMMENT ON COLUMN option_timetable.train IS 'Unique within a cycle: line, first station and minute, as in 800 Hlm:13.';
COMMENT ON COLUMN option_timetable.line IS 'As the source names it; empty if it names none.';
COMMENT ON COLUMN option_timetable.station IS 'As the configuration names it.';
COMMENT ON COLUMN option_timetable.kind IS 'arrival or departure.';
COMMENT ON COLUMN option_timetable.stops IS 'False where the train passes. A pass with no planned time has no row.';
COMMENT ON COLUMN option_timetable.reference_s IS 'Planned time today. Modulo the period, it is the clock time past the start of a cycle; cycles count from local midnight. NULL for an event that a draft adds; one that it drops has no row.';
COMMENT ON COLUMN option_timetable.optimized_s IS 'Proposed time, on the same axis.';
COMMENT ON COLUMN option_timetable.shift_s IS 'optimized_s - reference_s.';
COMMENT ON COLUMN option_timetable.weight IS 'Weight in the mean delay; 0 is not measured.';
COMMENT ON COLUMN option_timetable.max_shift_s IS 'How far the event was allowed to move; 0 is fixed.';
COMMENT ON COLUMN option_timetable.every_s IS 'How often the train runs: the period, or a multiple of it. day_timetable has the hours.';
