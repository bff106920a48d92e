CREATE TABLE runs (
    run_id INTEGER NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP NOT NULL,
    as_of DATE NOT NULL,
    status VARCHAR NOT NULL,
    cause VARCHAR,
    description VARCHAR,
    seed BIGINT NOT NULL,
    version VARCHAR NOT NULL,
    configuration VARCHAR NOT NULL
);

COMMENT ON TABLE runs IS 'One row per run of the job. With the hashes in sources, it holds what reproduces the run.';
COMMENT ON COLUMN runs.run_id IS 'The run, counted from 1 in the order of publishing.';
COMMENT ON COLUMN runs.started_at IS 'When the run started, in UTC.';
COMMENT ON COLUMN runs.finished_at IS 'When the run was published, in UTC.';
COMMENT ON COLUMN runs.as_of IS 'The date that the run stands for; it saw no later records. Runs are ordered by this, then by run_id.';
COMMENT ON COLUMN runs.status IS 'succeeded, or failed if the run or any corridor failed. A failed run still publishes its other corridors.';
COMMENT ON COLUMN runs.cause IS 'Why the run failed.';
COMMENT ON COLUMN runs.description IS 'What the configuration says about itself. It heads the report.';
COMMENT ON COLUMN runs.seed IS 'The default random seed. A corridor may set its own in the configuration.';
COMMENT ON COLUMN runs.version IS 'The version of railopt.';
COMMENT ON COLUMN runs.configuration IS 'The text of the configuration file.';
