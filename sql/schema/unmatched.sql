CREATE TABLE unmatched (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    journeys INTEGER NOT NULL,
    reason VARCHAR NOT NULL
);

COMMENT ON TABLE unmatched IS 'One row per station, train or recorded line on which the pattern and the records did not match.';
COMMENT ON COLUMN unmatched.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN unmatched.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN unmatched.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN unmatched.kind IS 'station or train: in the pattern, never recorded. recorded_line: recorded journeys that are near no train of the planned day.';
COMMENT ON COLUMN unmatched.name IS 'The station, train or line; empty for journeys with no line.';
COMMENT ON COLUMN unmatched.journeys IS 'Recorded journeys concerned, within the hours and on any day.';
COMMENT ON COLUMN unmatched.reason IS 'Why there is no match.';
