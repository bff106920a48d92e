CREATE TABLE kpis (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    reference_mean_delay_s DOUBLE,
    optimized_mean_delay_s DOUBLE,
    reference_punctuality DOUBLE,
    optimized_punctuality DOUBLE,
    reference_punctuality_5min DOUBLE,
    optimized_punctuality_5min DOUBLE,
    reference_planned_travel_s DOUBLE,
    optimized_planned_travel_s DOUBLE,
    reference_realised_travel_s DOUBLE,
    optimized_realised_travel_s DOUBLE,
    gain DOUBLE,
    gain_low DOUBLE,
    gain_high DOUBLE,
    gain_on_all_delay DOUBLE,
    overfit DOUBLE,
    optimality_gap DOUBLE,
    step_s DOUBLE NOT NULL,
    history_days INTEGER NOT NULL,
    history_runs INTEGER NOT NULL,
    resolution_s DOUBLE,
    assumed_share DOUBLE NOT NULL,
    recommended BOOLEAN NOT NULL,
    reason VARCHAR,
    problem VARCHAR,
    aim VARCHAR
);

COMMENT ON TABLE kpis IS 'One row per corridor and direction: both timetables on the same disturbances, which the optimiser did not see. Cancellations and major disruptions are left out.';
COMMENT ON COLUMN kpis.run_id IS 'The run that published the row.';
COMMENT ON COLUMN kpis.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN kpis.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN kpis.reference_mean_delay_s IS 'Simulated mean delay of the measured events, with the reference timetable.';
COMMENT ON COLUMN kpis.optimized_mean_delay_s IS 'Simulated mean delay of the measured events, with the proposed timetable.';
COMMENT ON COLUMN kpis.reference_punctuality IS 'Share of measured arrivals less than 180 s late, with the reference timetable.';
COMMENT ON COLUMN kpis.optimized_punctuality IS 'Share of measured arrivals less than 180 s late, with the proposed timetable.';
COMMENT ON COLUMN kpis.reference_punctuality_5min IS 'Share of measured arrivals less than 300 s late, with the reference timetable.';
COMMENT ON COLUMN kpis.optimized_punctuality_5min IS 'Share of measured arrivals less than 300 s late, with the proposed timetable.';
COMMENT ON COLUMN kpis.reference_planned_travel_s IS 'Mean planned time of a journey, with the reference timetable.';
COMMENT ON COLUMN kpis.optimized_planned_travel_s IS 'Mean planned time of a journey, with the proposed timetable.';
COMMENT ON COLUMN kpis.reference_realised_travel_s IS 'Mean time from the planned departure to the realised arrival, with the reference timetable.';
COMMENT ON COLUMN kpis.optimized_realised_travel_s IS 'Mean time from the planned departure to the realised arrival, with the proposed timetable.';
COMMENT ON COLUMN kpis.gain IS '1 - optimized / reference mean delay.';
COMMENT ON COLUMN kpis.gain_low IS 'Lower end of the gain''s 95% interval. With records it covers the choice of days, overfitting, and what the records hide.';
COMMENT ON COLUMN kpis.gain_high IS 'Upper end of the gain''s 95% interval.';
COMMENT ON COLUMN kpis.gain_on_all_delay IS 'The gain as a share of all delay recorded at the measured events, if cancelled and disrupted runs gain nothing.';
COMMENT ON COLUMN kpis.overfit IS 'Gain that held only on the days optimised. It is already taken off gain and the optimized figures; 0 where enough other days were there to judge on.';
COMMENT ON COLUMN kpis.optimality_gap IS 'Relative gap between the proposal and the proven lower bound, on the disturbances optimised.';
COMMENT ON COLUMN kpis.step_s IS 'The grid of the proposed times; 0 is fractional.';
COMMENT ON COLUMN kpis.history_days IS 'Days of records that the fit used.';
COMMENT ON COLUMN kpis.history_runs IS 'Train runs that the fit used.';
COMMENT ON COLUMN kpis.resolution_s IS 'The commonest interval in which the records log times. NULL without records.';
COMMENT ON COLUMN kpis.assumed_share IS 'Share of the planned running time whose disturbances do not come from records.';
COMMENT ON COLUMN kpis.recommended IS 'Whether the evidence supports adopting the proposal.';
COMMENT ON COLUMN kpis.reason IS 'Why the proposal is not recommended, in plain words. NULL if it is.';
COMMENT ON COLUMN kpis.problem IS 'What was solved together, and has one timetable and one verdict. NULL in runs of format 1.';
COMMENT ON COLUMN kpis.aim IS 'The option that this table, station_kpis, timetable, supplements and budgets describe. It need not be the advised one. NULL in runs of format 1.';
