CREATE TABLE disturbances (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    process_id VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    train VARCHAR NOT NULL,
    from_station VARCHAR,
    to_station VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    observations INTEGER NOT NULL,
    censored_share DOUBLE,
    min_s DOUBLE NOT NULL,
    min_source VARCHAR NOT NULL,
    mean_s DOUBLE NOT NULL,
    median_s DOUBLE NOT NULL,
    p90_s DOUBLE NOT NULL,
    p99_s DOUBLE NOT NULL
);

COMMENT ON TABLE disturbances IS 'One row per disturbed process of the cycle: how much longer than its minimum it takes when nothing holds the train.';
COMMENT ON COLUMN disturbances.run_id IS 'The run that published the row.';
COMMENT ON COLUMN disturbances.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN disturbances.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN disturbances.process_id IS 'The process.';
COMMENT ON COLUMN disturbances.kind IS 'run, dwell or entry; another kind only if it was given a disturbance.';
COMMENT ON COLUMN disturbances.train IS 'The train of the cycle.';
COMMENT ON COLUMN disturbances.from_station IS 'Where the process starts. NULL for an entry.';
COMMENT ON COLUMN disturbances.to_station IS 'Where it ends.';
COMMENT ON COLUMN disturbances.source IS 'Where the disturbances come from: records; borrowed (few observations, so like processes count too); inferred (from times either side of an unmeasured event); configured; assumed.';
COMMENT ON COLUMN disturbances.observations IS 'Runs of this train with both ends of the process measured.';
COMMENT ON COLUMN disturbances.censored_share IS 'Share of the observations that show only an upper limit, because the train was on time or held by another.';
COMMENT ON COLUMN disturbances.min_s IS 'Minimum duration, which bounds the plan.';
COMMENT ON COLUMN disturbances.min_source IS 'Where the minimum comes from: configured; timetable; records; uncertain (the records leave it open by 10 s or more); assumed; planned (the records show nothing shorter than the planned duration); floor (they show less than 70% of it).';
COMMENT ON COLUMN disturbances.mean_s IS 'Mean disturbance: the unhindered duration less the minimum.';
COMMENT ON COLUMN disturbances.median_s IS 'Median disturbance.';
COMMENT ON COLUMN disturbances.p90_s IS '90th percentile of the disturbance.';
COMMENT ON COLUMN disturbances.p99_s IS '99th percentile of the disturbance.';
