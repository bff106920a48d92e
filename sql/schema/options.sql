CREATE TABLE options (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    problem VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    reference_mean_delay_s DOUBLE,
    gain DOUBLE,
    gain_low DOUBLE,
    gain_high DOUBLE,
    cautious_gain DOUBLE,
    punctual_s DOUBLE NOT NULL,
    reference_punctuality DOUBLE,
    punctuality DOUBLE,
    cautious_punctuality DOUBLE,
    passengers DOUBLE,
    trip_change_s DOUBLE,
    cautious_trip_change_s DOUBLE,
    felt_change_s DOUBLE,
    cautious_felt_change_s DOUBLE,
    worst_station VARCHAR,
    worst_station_change_s DOUBLE,
    events_moved INTEGER NOT NULL,
    response DOUBLE NOT NULL,
    optimality_gap DOUBLE,
    recommended BOOLEAN NOT NULL,
    reason VARCHAR,
    advised BOOLEAN NOT NULL,
    problem_reference_mean_delay_s DOUBLE,
    problem_gain DOUBLE,
    problem_cautious_gain DOUBLE,
    problem_reference_punctuality DOUBLE,
    problem_cautious_punctuality DOUBLE,
    problem_cautious_trip_change_s DOUBLE,
    problem_cautious_felt_change_s DOUBLE,
    problem_events_moved INTEGER
);

COMMENT ON TABLE options IS 'One row per corridor, direction and option. All options are judged on the same disturbances, which none was optimised on. A trip counts where it ends.';
COMMENT ON COLUMN options.run_id IS 'The run that published the row.';
COMMENT ON COLUMN options.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN options.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN options.problem IS 'What was solved together. Its corridors share one timetable and one verdict.';
COMMENT ON COLUMN options.option IS 'least_delay, punctuality, passengers, no_station_worse, few_changes, more_time, or the name of a draft.';
COMMENT ON COLUMN options.reference_mean_delay_s IS 'Simulated mean delay of the measured events, with the reference timetable.';
COMMENT ON COLUMN options.gain IS '1 - the option''s mean delay / the reference''s, if nobody uses up added time.';
COMMENT ON COLUMN options.gain_low IS 'Lower end of the gain''s 95% interval.';
COMMENT ON COLUMN options.gain_high IS 'Upper end of the gain''s 95% interval.';
COMMENT ON COLUMN options.cautious_gain IS 'The gain with the response.';
COMMENT ON COLUMN options.punctual_s IS 'An arrival is punctual if it is less late than this.';
COMMENT ON COLUMN options.reference_punctuality IS 'Share of measured arrivals that are punctual, with the reference timetable.';
COMMENT ON COLUMN options.punctuality IS 'That share with the option.';
COMMENT ON COLUMN options.cautious_punctuality IS 'That share with the option and the response.';
COMMENT ON COLUMN options.passengers IS 'What the trips that end here weigh in a day: their number, or their passengers in the demand table.';
COMMENT ON COLUMN options.trip_change_s IS 'Change in a trip''s mean time from the planned departure to the realised arrival. Below 0 is better.';
COMMENT ON COLUMN options.cautious_trip_change_s IS 'That change with the response.';
COMMENT ON COLUMN options.felt_change_s IS 'Change in a trip''s mean felt time: its planned time plus lateness_weight times its delay. Below 0 is better.';
COMMENT ON COLUMN options.cautious_felt_change_s IS 'That change with the response.';
COMMENT ON COLUMN options.worst_station IS 'The measured station whose mean delay rises most, or falls least.';
COMMENT ON COLUMN options.worst_station_change_s IS 'The change in mean delay there, as in option_stations.';
COMMENT ON COLUMN options.events_moved IS 'Events of the cycle whose time differs from the reference.';
COMMENT ON COLUMN options.response IS 'The share of added planned time that runs and dwells use up in the cautious figures.';
COMMENT ON COLUMN options.optimality_gap IS 'Relative gap between the option and the proven lower bound on its own objective, on the disturbances optimised.';
COMMENT ON COLUMN options.recommended IS 'Whether, for the problem as a whole, the evidence holds, neither mean delay nor felt time gets worse with or without the response, and one of them gets clearly better.';
COMMENT ON COLUMN options.reason IS 'Why the option is not recommended. If it is: NULL, or the parts of the problem whose figures are in doubt.';
COMMENT ON COLUMN options.advised IS 'Whether this is the one option of the problem to adopt.';
COMMENT ON COLUMN options.problem_reference_mean_delay_s IS 'reference_mean_delay_s of the problem as a whole.';
COMMENT ON COLUMN options.problem_gain IS 'gain of the problem as a whole.';
COMMENT ON COLUMN options.problem_cautious_gain IS 'cautious_gain of the problem as a whole.';
COMMENT ON COLUMN options.problem_reference_punctuality IS 'reference_punctuality of the problem as a whole.';
COMMENT ON COLUMN options.problem_cautious_punctuality IS 'cautious_punctuality of the problem as a whole.';
COMMENT ON COLUMN options.problem_cautious_trip_change_s IS 'cautious_trip_change_s of the problem as a whole.';
COMMENT ON COLUMN options.problem_cautious_felt_change_s IS 'cautious_felt_change_s of the problem as a whole.';
COMMENT ON COLUMN options.problem_events_moved IS 'events_moved of the problem as a whole.';
