CREATE VIEW rejected_rows AS
SELECT
    sources.run_id,
    sources.file,
    unnest(range(rejected_spans.first_line_number, rejected_spans.last_line_number + 1)) AS line_number,
    rejected_spans.reason
FROM sources
JOIN rejected_spans USING (rejection_id);

COMMENT ON VIEW rejected_rows IS 'One row per input row that was not loaded.';
COMMENT ON COLUMN rejected_rows.run_id IS 'The run.';
COMMENT ON COLUMN rejected_rows.file IS 'The file, as in sources.';
COMMENT ON COLUMN rejected_rows.line_number IS 'The line of the file or row of the sheet, from 1; for Parquet, JSON and queries, the count of the row.';
COMMENT ON COLUMN rejected_rows.reason IS 'Why the row was not loaded.';
