CREATE TABLE advised_shifts (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    plan_digest VARCHAR NOT NULL,
    rules_digest VARCHAR NOT NULL,
    shifts_s DOUBLE[] NOT NULL
);

COMMENT ON TABLE advised_shifts IS 'One row per problem, under its first corridor and direction: what the next run needs in order to keep the advice.';
COMMENT ON COLUMN advised_shifts.run_id IS 'The run that published the row.';
COMMENT ON COLUMN advised_shifts.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN advised_shifts.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN advised_shifts.plan_digest IS 'Changes when the slots of the reference timetable do.';
COMMENT ON COLUMN advised_shifts.rules_digest IS 'Changes when the planner''s rules or aims do.';
COMMENT ON COLUMN advised_shifts.shifts_s IS 'The advised time less the reference''s, for each event of the problem''s cycle, in the order of their ids. Empty if the advice is to keep the reference.';
