CREATE TABLE sensitivity_distributions (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    distribution VARCHAR NOT NULL,
    mean_scale DOUBLE NOT NULL,
    reference_mean_delay_s DOUBLE,
    proportional_mean_delay_s DOUBLE,
    optimized_mean_delay_s DOUBLE,
    reoptimized_mean_delay_s DOUBLE,
    reference_punctuality DOUBLE,
    proportional_punctuality DOUBLE,
    optimized_punctuality DOUBLE,
    reoptimized_punctuality DOUBLE,
    gain DOUBLE,
    regret DOUBLE,
    optimality_gap DOUBLE
);

COMMENT ON TABLE sensitivity_distributions IS 'One row per corridor, direction and assumed distribution, where the setting sensitivity is on. Disturbances are independent here, and the timetables are judged on a sample that none was optimised on.';
COMMENT ON COLUMN sensitivity_distributions.run_id IS 'The run that published the row.';
COMMENT ON COLUMN sensitivity_distributions.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN sensitivity_distributions.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN sensitivity_distributions.distribution IS 'The shape that every process''s disturbance is given, such as mostly_zero(0.8).';
COMMENT ON COLUMN sensitivity_distributions.mean_scale IS 'The mean disturbance of every process, as a multiple of its fitted or assumed mean.';
COMMENT ON COLUMN sensitivity_distributions.reference_mean_delay_s IS 'Simulated mean delay of the measured events, with the reference timetable.';
COMMENT ON COLUMN sensitivity_distributions.proportional_mean_delay_s IS 'Simulated mean delay of the measured events, with supplements in proportion to minimum running time, as far as the constraints allow.';
COMMENT ON COLUMN sensitivity_distributions.optimized_mean_delay_s IS 'Simulated mean delay of the measured events, with the proposed timetable.';
COMMENT ON COLUMN sensitivity_distributions.reoptimized_mean_delay_s IS 'Simulated mean delay of the measured events, with a timetable optimised for this distribution.';
COMMENT ON COLUMN sensitivity_distributions.reference_punctuality IS 'Share of measured arrivals less than 180 s late, with the reference timetable.';
COMMENT ON COLUMN sensitivity_distributions.proportional_punctuality IS 'Share of measured arrivals less than 180 s late, with supplements in proportion to minimum running time, as far as the constraints allow.';
COMMENT ON COLUMN sensitivity_distributions.optimized_punctuality IS 'Share of measured arrivals less than 180 s late, with the proposed timetable.';
COMMENT ON COLUMN sensitivity_distributions.reoptimized_punctuality IS 'Share of measured arrivals less than 180 s late, with a timetable optimised for this distribution.';
COMMENT ON COLUMN sensitivity_distributions.gain IS '1 - optimized / reference mean delay.';
COMMENT ON COLUMN sensitivity_distributions.regret IS '1 - reoptimized / optimized mean delay: what knowing the distribution would have won on top. Sampling noise can put it just below 0. Protected stations bind the re-optimised timetable no more tightly than the proposal meets them.';
COMMENT ON COLUMN sensitivity_distributions.optimality_gap IS 'Relative gap between the re-optimised timetable and the proven lower bound, on its own sample.';
