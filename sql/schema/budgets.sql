CREATE TABLE budgets (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    budget VARCHAR NOT NULL,
    total_s DOUBLE NOT NULL,
    reference_supplement_s DOUBLE NOT NULL,
    optimized_supplement_s DOUBLE NOT NULL,
    value_of_a_minute_s DOUBLE
);

COMMENT ON TABLE budgets IS 'One row per budget of supplement.';
COMMENT ON COLUMN budgets.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN budgets.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN budgets.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN budgets.budget IS 'Its train, or the trains that it is pooled over.';
COMMENT ON COLUMN budgets.total_s IS 'The supplement that may be spent.';
COMMENT ON COLUMN budgets.reference_supplement_s IS 'What the reference spends.';
COMMENT ON COLUMN budgets.optimized_supplement_s IS 'What the proposal spends.';
COMMENT ON COLUMN budgets.value_of_a_minute_s IS 'Mean delay saved by solving again with one more minute in this budget alone; felt time if the aim minimises that. NULL if it was not solved.';
