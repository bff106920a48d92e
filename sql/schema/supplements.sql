CREATE TABLE supplements (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    process_id VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    train VARCHAR NOT NULL,
    to_train VARCHAR NOT NULL,
    from_station VARCHAR NOT NULL,
    to_station VARCHAR NOT NULL,
    min_s DOUBLE NOT NULL,
    min_source VARCHAR NOT NULL,
    reference_s DOUBLE NOT NULL,
    optimized_s DOUBLE NOT NULL,
    reference_supplement_s DOUBLE NOT NULL,
    optimized_supplement_s DOUBLE NOT NULL
);

COMMENT ON TABLE supplements IS 'One row per run, dwell or buffer, with its planned duration and its supplement before and after.';
COMMENT ON COLUMN supplements.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN supplements.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN supplements.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN supplements.process_id IS 'As in processes.';
COMMENT ON COLUMN supplements.kind IS 'run, dwell, headway, connection or turnaround. The supplement of the last three is a buffer.';
COMMENT ON COLUMN supplements.train IS 'The train; for a buffer, the one that comes first.';
COMMENT ON COLUMN supplements.to_train IS 'For a buffer, the train that follows; else the same as train.';
COMMENT ON COLUMN supplements.from_station IS 'Where the process starts.';
COMMENT ON COLUMN supplements.to_station IS 'Where it ends. A headway with a train that passes untimed hangs on that train at another station.';
COMMENT ON COLUMN supplements.min_s IS 'Minimum duration. For a headway between two stations, it includes the interpolated running time.';
COMMENT ON COLUMN supplements.min_source IS 'Where the minimum came from, as in disturbances.';
COMMENT ON COLUMN supplements.reference_s IS 'Planned duration today.';
COMMENT ON COLUMN supplements.optimized_s IS 'Proposed duration.';
COMMENT ON COLUMN supplements.reference_supplement_s IS 'reference_s - min_s.';
COMMENT ON COLUMN supplements.optimized_supplement_s IS 'optimized_s - min_s.';
