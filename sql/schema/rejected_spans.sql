CREATE TABLE rejected_spans (
    rejection_id VARCHAR NOT NULL,
    first_line_number BIGINT NOT NULL,
    last_line_number BIGINT NOT NULL,
    reason VARCHAR NOT NULL
);

COMMENT ON TABLE rejected_spans IS 'One row per stretch of lines rejected for one reason, stored once for all runs. Query rejected_rows instead.';
COMMENT ON COLUMN rejected_spans.rejection_id IS 'Names all the rejections of one file; see sources.';
COMMENT ON COLUMN rejected_spans.first_line_number IS 'The first line of the stretch.';
COMMENT ON COLUMN rejected_spans.last_line_number IS 'Its last line.';
COMMENT ON COLUMN rejected_spans.reason IS 'Why these rows were not loaded.';
