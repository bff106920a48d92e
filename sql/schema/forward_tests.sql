CREATE TABLE forward_tests (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    fitted_to DATE NOT NULL,
    judged_from DATE NOT NULL,
    judged_to DATE NOT NULL,
    days INTEGER NOT NULL,
    unseen BOOLEAN NOT NULL,
    reference_mean_delay_s DOUBLE,
    cautious_gain DOUBLE,
    cautious_felt_change_s DOUBLE
);

COMMENT ON TABLE forward_tests IS 'One row per corridor, direction, option and fold: the option as earlier days would have drawn it, judged on later ones. A further row judges the published timetable on the newest days. Only options that pass every other test are tried.';
COMMENT ON COLUMN forward_tests.run_id IS 'The run that published the row.';
COMMENT ON COLUMN forward_tests.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN forward_tests.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN forward_tests.option IS 'The option''s name.';
COMMENT ON COLUMN forward_tests.fitted_to IS 'The last day that the fit and the optimiser saw.';
COMMENT ON COLUMN forward_tests.judged_from IS 'The first day judged.';
COMMENT ON COLUMN forward_tests.judged_to IS 'The last day judged.';
COMMENT ON COLUMN forward_tests.days IS 'Recorded days judged.';
COMMENT ON COLUMN forward_tests.unseen IS 'True for a fold. False for the published timetable, whose fit has seen these days.';
COMMENT ON COLUMN forward_tests.reference_mean_delay_s IS 'Mean delay of the reference, simulated on the days judged.';
COMMENT ON COLUMN forward_tests.cautious_gain IS '1 - mean delay / the reference''s on those days, with the response.';
COMMENT ON COLUMN forward_tests.cautious_felt_change_s IS 'The change in a trip''s felt time on those days, with the response.';
