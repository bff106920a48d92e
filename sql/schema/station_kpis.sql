CREATE TABLE station_kpis (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    station VARCHAR NOT NULL,
    reference_mean_delay_s DOUBLE,
    optimized_mean_delay_s DOUBLE,
    reference_punctuality DOUBLE,
    optimized_punctuality DOUBLE,
    reference_punctuality_5min DOUBLE,
    optimized_punctuality_5min DOUBLE
);

COMMENT ON TABLE station_kpis IS 'One row per measured station and direction: both timetables on the same disturbances as in kpis.';
COMMENT ON COLUMN station_kpis.run_id IS 'The run that published the row.';
COMMENT ON COLUMN station_kpis.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN station_kpis.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN station_kpis.station IS 'The station.';
COMMENT ON COLUMN station_kpis.reference_mean_delay_s IS 'Simulated mean delay of the measured events, with the reference timetable.';
COMMENT ON COLUMN station_kpis.optimized_mean_delay_s IS 'Simulated mean delay of the measured events, with the proposed timetable.';
COMMENT ON COLUMN station_kpis.reference_punctuality IS 'Share of measured arrivals less than 180 s late, with the reference timetable.';
COMMENT ON COLUMN station_kpis.optimized_punctuality IS 'Share of measured arrivals less than 180 s late, with the proposed timetable.';
COMMENT ON COLUMN station_kpis.reference_punctuality_5min IS 'Share of measured arrivals less than 300 s late, with the reference timetable.';
COMMENT ON COLUMN station_kpis.optimized_punctuality_5min IS 'Share of measured arrivals less than 300 s late, with the proposed timetable.';
