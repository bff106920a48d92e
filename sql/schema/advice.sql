CREATE TABLE advice (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    problem VARCHAR NOT NULL,
    option VARCHAR,
    reason VARCHAR NOT NULL,
    since DATE NOT NULL,
    why_changed VARCHAR,
    reference_mean_delay_s DOUBLE,
    gain DOUBLE,
    cautious_gain DOUBLE,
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
    problem_cautious_gain DOUBLE,
    problem_cautious_gain_low DOUBLE,
    problem_cautious_gain_high DOUBLE,
    problem_cautious_felt_change_s DOUBLE,
    problem_cautious_felt_low_s DOUBLE,
    problem_cautious_felt_high_s DOUBLE
);

COMMENT ON TABLE advice IS 'One row per corridor and direction: what to do. The rows of a problem share their advice. Figures are those of the advised option in options; where the advice is to keep the reference, nothing changes.';
COMMENT ON COLUMN advice.run_id IS 'The run that published the row.';
COMMENT ON COLUMN advice.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN advice.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN advice.problem IS 'What was solved together. Its corridors share one timetable and one verdict.';
COMMENT ON COLUMN advice.option IS 'The advised option. NULL if the advice is to keep today''s timetable.';
COMMENT ON COLUMN advice.reason IS 'Why this is the advice, in plain sentences.';
COMMENT ON COLUMN advice.since IS 'The as_of date of the run that first gave this advice, with the very same times.';
COMMENT ON COLUMN advice.why_changed IS 'Why the advice changed on that date. NULL if there was none before.';
COMMENT ON COLUMN advice.reference_mean_delay_s IS 'Simulated mean delay of the measured events, with the reference timetable.';
COMMENT ON COLUMN advice.gain IS '1 - the option''s mean delay / the reference''s, if nobody uses up added time.';
COMMENT ON COLUMN advice.cautious_gain IS 'The gain with the response.';
COMMENT ON COLUMN advice.reference_punctuality IS 'Share of measured arrivals that are punctual, with the reference timetable.';
COMMENT ON COLUMN advice.punctuality IS 'That share with the option.';
COMMENT ON COLUMN advice.cautious_punctuality IS 'That share with the option and the response.';
COMMENT ON COLUMN advice.passengers IS 'What the trips that end here weigh in a day: their number, or their passengers in the demand table.';
COMMENT ON COLUMN advice.trip_change_s IS 'Change in a trip''s mean time from the planned departure to the realised arrival. Below 0 is better.';
COMMENT ON COLUMN advice.cautious_trip_change_s IS 'That change with the response.';
COMMENT ON COLUMN advice.felt_change_s IS 'Change in a trip''s mean felt time: its planned time plus lateness_weight times its delay. Below 0 is better.';
COMMENT ON COLUMN advice.cautious_felt_change_s IS 'That change with the response.';
COMMENT ON COLUMN advice.worst_station IS 'The measured station whose mean delay rises most, or falls least.';
COMMENT ON COLUMN advice.worst_station_change_s IS 'The change in mean delay there, as in option_stations.';
COMMENT ON COLUMN advice.events_moved IS 'Events of the cycle whose time differs from the reference.';
COMMENT ON COLUMN advice.response IS 'The share of added planned time that runs and dwells use up in the cautious figures.';
COMMENT ON COLUMN advice.problem_cautious_gain IS 'cautious_gain of the problem as a whole.';
COMMENT ON COLUMN advice.problem_cautious_gain_low IS 'Lower end of its 95% interval, widened because the option was chosen among several.';
COMMENT ON COLUMN advice.problem_cautious_gain_high IS 'Upper end of that interval.';
COMMENT ON COLUMN advice.problem_cautious_felt_change_s IS 'cautious_felt_change_s of the problem as a whole.';
COMMENT ON COLUMN advice.problem_cautious_felt_low_s IS 'Lower, better end of its 95% interval, widened likewise.';
COMMENT ON COLUMN advice.problem_cautious_felt_high_s IS 'Upper, worse end of that interval.';
