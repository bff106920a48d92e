CREATE TABLE processes (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    process_id VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    from_event VARCHAR,
    to_event VARCHAR NOT NULL,
    cycle_offset INTEGER NOT NULL,
    min_s DOUBLE NOT NULL,
    max_s DOUBLE,
    mean_disturbance_s DOUBLE NOT NULL,
    distribution VARCHAR NOT NULL,
    passengers DOUBLE NOT NULL,
    budgets VARCHAR[] NOT NULL
);

COMMENT ON TABLE processes IS 'One row per process of the network that was solved, as in a native processes.csv. A link between directions stands under that of its to_event.';
COMMENT ON COLUMN processes.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN processes.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN processes.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN processes.process_id IS 'Unique within the corridor.';
COMMENT ON COLUMN processes.kind IS 'run, dwell, headway, connection, turnaround, sync or entry.';
COMMENT ON COLUMN processes.from_event IS 'An event_id of timetable; NULL for an entry.';
COMMENT ON COLUMN processes.to_event IS 'An event_id of timetable.';
COMMENT ON COLUMN processes.cycle_offset IS 'How many cycles after from_event the to_event lies.';
COMMENT ON COLUMN processes.min_s IS 'Minimum duration.';
COMMENT ON COLUMN processes.max_s IS 'Longest planned duration; NULL is no limit.';
COMMENT ON COLUMN processes.mean_disturbance_s IS 'Mean disturbance, fitted or assumed.';
COMMENT ON COLUMN processes.distribution IS 'Shape of the disturbance where it is not fitted.';
COMMENT ON COLUMN processes.passengers IS 'Load, which weights travel time.';
COMMENT ON COLUMN processes.budgets IS 'The budgets that its supplement counts towards.';
