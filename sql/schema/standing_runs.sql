CREATE TABLE standing_runs (
    run_id INTEGER NOT NULL,
    corridor VARCHAR,
    direction VARCHAR,
    as_of DATE NOT NULL,
    stale BOOLEAN NOT NULL
);

COMMENT ON TABLE standing_runs IS 'One row per result that the latest_* views show: which run it comes from.';
COMMENT ON COLUMN standing_runs.run_id IS 'The newest run with a good result.';
COMMENT ON COLUMN standing_runs.corridor IS 'The corridor; null for the tables that have none, such as sources.';
COMMENT ON COLUMN standing_runs.direction IS 'forward, reverse, or both for rows of the corridor as a whole.';
COMMENT ON COLUMN standing_runs.as_of IS 'The date that the run stands for.';
COMMENT ON COLUMN standing_runs.stale IS 'True if there is a newer run, which failed here or did not include this corridor.';
