CREATE TABLE holdbacks (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    problem VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    saved_s DOUBLE NOT NULL
);

COMMENT ON TABLE holdbacks IS 'One row per fixed train or link that holds a problem''s timetable back most, and one for all of them together.';
COMMENT ON COLUMN holdbacks.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN holdbacks.corridor IS 'The first corridor on which it binds.';
COMMENT ON COLUMN holdbacks.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN holdbacks.problem IS 'As in kpis.';
COMMENT ON COLUMN holdbacks.option IS 'The timetable that it holds back: the aim, which need not be the advice.';
COMMENT ON COLUMN holdbacks.kind IS 'train (outside the pattern), through, turnaround, connection, transfer, or all.';
COMMENT ON COLUMN holdbacks.name IS 'Which one, in words.';
COMMENT ON COLUMN holdbacks.saved_s IS 'What the option would save further, on the days optimised, if the plan did not have to allow for it: mean delay, or felt time for an option that minimises that.';
