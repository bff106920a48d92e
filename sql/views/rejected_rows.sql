-- Declared twice: over sources and over latest_sources.
CREATE OR REPLACE VIEW {prefix}rejected_rows AS
SELECT
    sources.run_id,
    sources.file,
    unnest(range(rejected_spans.first_line_number, rejected_spans.last_line_number + 1)) AS line_number,
    rejected_spans.reason
FROM {prefix}sources AS sources
JOIN rejected_spans USING (rejection_id);

COMMENT ON VIEW {prefix}rejected_rows IS 'One row per input row that was not loaded.';
COMMENT ON COLUMN {prefix}rejected_rows.run_id IS 'The run.';
COMMENT ON COLUMN {prefix}rejected_rows.file IS 'The file, as in sources.';
COMMENT ON COLUMN {prefix}rejected_rows.line_number IS 'The line of the file or row of the sheet, from 1; for Parquet, JSON and queries, the count of the row.';
COMMENT ON COLUMN {prefix}rejected_rows.reason IS 'Why the row was not loaded.';
