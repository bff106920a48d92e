CREATE TABLE option_stations (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    station VARCHAR NOT NULL,
    reference_mean_delay_s DOUBLE,
    optimized_mean_delay_s DOUBLE,
    reference_punctuality DOUBLE,
    optimized_punctuality DOUBLE,
    reference_punctuality_5min DOUBLE,
    optimized_punctuality_5min DOUBLE,
    cautious_mean_delay_s DOUBLE
);

COMMENT ON TABLE option_stations IS 'One row per option and measured station of a corridor and direction, on the same disturbances as in options.';
COMMENT ON COLUMN option_stations.run_id IS 'The run that published the row.';
COMMENT ON COLUMN option_stations.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN option_stations.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN option_stations.option IS 'least_delay, punctuality, passengers, no_station_worse, few_changes, more_time, or the name of a draft.';
COMMENT ON COLUMN option_stations.station IS 'The station.';
COMMENT ON COLUMN option_stations.reference_mean_delay_s IS 'Simulated mean delay of the measured events, with the reference timetable.';
COMMENT ON COLUMN option_stations.optimized_mean_delay_s IS 'Simulated mean delay of the measured events, with the option.';
COMMENT ON COLUMN option_stations.reference_punctuality IS 'Share of measured arrivals less than 180 s late, with the reference timetable.';
COMMENT ON COLUMN option_stations.optimized_punctuality IS 'Share of measured arrivals less than 180 s late, with the option.';
COMMENT ON COLUMN option_stations.reference_punctuality_5min IS 'Share of measured arrivals less than 300 s late, with the reference timetable.';
COMMENT ON COLUMN option_stations.optimized_punctuality_5min IS 'Share of measured arrivals less than 300 s late, with the option.';
COMMENT ON COLUMN option_stations.cautious_mean_delay_s IS 'optimized_mean_delay_s with the response.';
