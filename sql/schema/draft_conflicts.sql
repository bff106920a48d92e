CREATE TABLE draft_conflicts (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    problem VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    description VARCHAR NOT NULL
);

COMMENT ON TABLE draft_conflicts IS 'One row per conflict that a draft has and the reference has not, or has less.';
COMMENT ON COLUMN draft_conflicts.run_id IS 'The run that published the row.';
COMMENT ON COLUMN draft_conflicts.corridor IS 'The first corridor of the problem.';
COMMENT ON COLUMN draft_conflicts.direction IS 'The first direction of the problem.';
COMMENT ON COLUMN draft_conflicts.problem IS 'What was judged together.';
COMMENT ON COLUMN draft_conflicts.option IS 'The draft''s name, as in options.';
COMMENT ON COLUMN draft_conflicts.kind IS 'headway, overtaking, crossing, link or minimum.';
COMMENT ON COLUMN draft_conflicts.description IS 'The trains, the place, and what is planned and needed there.';
