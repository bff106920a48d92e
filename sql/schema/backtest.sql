CREATE TABLE backtest (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    days INTEGER NOT NULL,
    observations INTEGER NOT NULL,
    observed_mean_delay_s DOUBLE,
    simulated_mean_delay_s DOUBLE,
    observed_punctuality DOUBLE,
    simulated_punctuality DOUBLE,
    recombined_mean_delay_s DOUBLE,
    worst_quarter_miss DOUBLE,
    passed BOOLEAN NOT NULL,
    own_plan_observed_s DOUBLE,
    own_plan_simulated_s DOUBLE
);

COMMENT ON TABLE backtest IS 'One row per corridor and direction with records on at least 4 days: the model, fitted without every fourth day, against those days. Each of the four quarters is held out in turn, and the results are pooled.';
COMMENT ON COLUMN backtest.run_id IS 'The run that published the row.';
COMMENT ON COLUMN backtest.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN backtest.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN backtest.days IS 'Days that were held out and compared, over all four quarters.';
COMMENT ON COLUMN backtest.observations IS 'Recorded times on the held-out days that were compared.';
COMMENT ON COLUMN backtest.observed_mean_delay_s IS 'Mean recorded delay on the held-out days. Early counts as 0.';
COMMENT ON COLUMN backtest.simulated_mean_delay_s IS 'Mean delay of the reference timetable, simulated from the other days and logged as the records are.';
COMMENT ON COLUMN backtest.observed_punctuality IS 'Share of recorded arrivals less than 180 s late on the held-out days.';
COMMENT ON COLUMN backtest.simulated_punctuality IS 'The same share in the simulation.';
COMMENT ON COLUMN backtest.recombined_mean_delay_s IS 'As simulated_mean_delay_s, with the first half of each run taken from another run. It differs if running times depend on how late a train is.';
COMMENT ON COLUMN backtest.worst_quarter_miss IS 'simulated / observed mean delay - 1 in the quarter where it is furthest from 0. It shows how much days differ.';
COMMENT ON COLUMN backtest.passed IS 'Whether the simulation is within 10% (or 1 s) on mean delay and 0.03 on punctuality, and the recombined one within 2.5 times that; and own_plan_simulated_s within 20% of own_plan_observed_s, or within chance.';
COMMENT ON COLUMN backtest.own_plan_observed_s IS 'Mean recorded delay of the runs that were planned exactly like the reference. NULL if they cover fewer than 5 days.';
COMMENT ON COLUMN backtest.own_plan_simulated_s IS 'Mean delay of the reference at the same events, simulated from the runs of every plan in the history.';
