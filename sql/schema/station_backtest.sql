CREATE TABLE station_backtest (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    station VARCHAR NOT NULL,
    observations INTEGER NOT NULL,
    observed_mean_delay_s DOUBLE,
    simulated_mean_delay_s DOUBLE,
    observed_punctuality DOUBLE,
    simulated_punctuality DOUBLE
);

COMMENT ON TABLE station_backtest IS 'One row per station and direction with recorded times on the held-out days of the backtest.';
COMMENT ON COLUMN station_backtest.run_id IS 'The run that published the row.';
COMMENT ON COLUMN station_backtest.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN station_backtest.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN station_backtest.station IS 'The station.';
COMMENT ON COLUMN station_backtest.observations IS 'Recorded times on the held-out days that were compared.';
COMMENT ON COLUMN station_backtest.observed_mean_delay_s IS 'Mean recorded delay on the held-out days. Early counts as 0.';
COMMENT ON COLUMN station_backtest.simulated_mean_delay_s IS 'Mean delay of the reference timetable, simulated from the other days and logged as the records are.';
COMMENT ON COLUMN station_backtest.observed_punctuality IS 'Share of recorded arrivals less than 180 s late on the held-out days.';
COMMENT ON COLUMN station_backtest.simulated_punctuality IS 'The same share in the simulation.';
