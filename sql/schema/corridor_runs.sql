CREATE TABLE corridor_runs (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    cause VARCHAR
);

COMMENT ON TABLE corridor_runs IS 'One row per run, corridor and direction: how it fared.';
COMMENT ON COLUMN corridor_runs.run_id IS 'The run.';
COMMENT ON COLUMN corridor_runs.corridor IS 'The corridor.';
COMMENT ON COLUMN corridor_runs.direction IS 'forward, reverse, or both for the corridor as a whole.';
COMMENT ON COLUMN corridor_runs.status IS 'succeeded, failed, skipped (no trains), or retired (by railopt prune --retire).';
COMMENT ON COLUMN corridor_runs.cause IS 'Why there is no result.';
