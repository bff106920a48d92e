CREATE TABLE sensitivity_samples (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    sample INTEGER NOT NULL,
    reference_mean_delay_s DOUBLE,
    proportional_mean_delay_s DOUBLE,
    optimized_mean_delay_s DOUBLE,
    reference_punctuality DOUBLE,
    proportional_punctuality DOUBLE,
    optimized_punctuality DOUBLE,
    gain DOUBLE
);

COMMENT ON TABLE sensitivity_samples IS 'One row per corridor, direction and further sample of its disturbances, where the setting sensitivity is on. The samples come from the days that the proposal was made on, so their spread shows simulation noise only; the gain to quote is in kpis.';
COMMENT ON COLUMN sensitivity_samples.run_id IS 'The run that published the row.';
COMMENT ON COLUMN sensitivity_samples.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN sensitivity_samples.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN sensitivity_samples.sample IS 'The number of the sample, from 1. Each has as many cycles as the one optimised.';
COMMENT ON COLUMN sensitivity_samples.reference_mean_delay_s IS 'Simulated mean delay of the measured events, with the reference timetable.';
COMMENT ON COLUMN sensitivity_samples.proportional_mean_delay_s IS 'Simulated mean delay of the measured events, with supplements in proportion to minimum running time, as far as the constraints allow.';
COMMENT ON COLUMN sensitivity_samples.optimized_mean_delay_s IS 'Simulated mean delay of the measured events, with the proposed timetable.';
COMMENT ON COLUMN sensitivity_samples.reference_punctuality IS 'Share of measured arrivals less than 180 s late, with the reference timetable.';
COMMENT ON COLUMN sensitivity_samples.proportional_punctuality IS 'Share of measured arrivals less than 180 s late, with supplements in proportion to minimum running time, as far as the constraints allow.';
COMMENT ON COLUMN sensitivity_samples.optimized_punctuality IS 'Share of measured arrivals less than 180 s late, with the proposed timetable.';
COMMENT ON COLUMN sensitivity_samples.gain IS '1 - optimized / reference mean delay.';
