CREATE TABLE sources (
    run_id INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    format VARCHAR,
    sha256 VARCHAR,
    status VARCHAR,
    rows_read BIGINT,
    rows_loaded BIGINT,
    rows_rejected BIGINT,
    first_date DATE,
    last_date DATE,
    rejection_id VARCHAR
);

COMMENT ON TABLE sources IS 'One row per input file, member of an archive or query that the run stands on.';
COMMENT ON COLUMN sources.run_id IS 'The run.';
COMMENT ON COLUMN sources.file IS 'Where the input was found.';
COMMENT ON COLUMN sources.format IS 'The format that it was read as.';
COMMENT ON COLUMN sources.sha256 IS 'The hash of the file, or of the result of the query.';
COMMENT ON COLUMN sources.status IS 'For records: read (in this run), unchanged, or gone (no longer there; its rows are kept).';
COMMENT ON COLUMN sources.rows_read IS 'Rows below the header, blank ones apart: rows_loaded + rows_rejected.';
COMMENT ON COLUMN sources.rows_loaded IS 'Rows that were loaded. An arrival and a departure on rows of their own count as two.';
COMMENT ON COLUMN sources.rows_rejected IS 'Rows that were not loaded, each listed in rejected_rows.';
COMMENT ON COLUMN sources.first_date IS 'The earliest service date of its records.';
COMMENT ON COLUMN sources.last_date IS 'The latest service date of its records.';
COMMENT ON COLUMN sources.rejection_id IS 'Its rows in rejected_spans; null if none was rejected.';
