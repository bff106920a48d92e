CREATE TABLE excluded_runs (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    runs INTEGER NOT NULL,
    run_share DOUBLE NOT NULL,
    delay_s DOUBLE NOT NULL,
    delay_share DOUBLE
);

COMMENT ON TABLE excluded_runs IS 'One row per corridor, direction and reason why runs in the history window were left out of the fit and the backtest.';
COMMENT ON COLUMN excluded_runs.run_id IS 'The run that published the row.';
COMMENT ON COLUMN excluded_runs.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN excluded_runs.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN excluded_runs.reason IS 'cancelled; disrupted (later than disruption_s somewhere); unmeasured (no usable actual time); unlike (no train of the planned day runs like it).';
COMMENT ON COLUMN excluded_runs.runs IS 'Train runs left out.';
COMMENT ON COLUMN excluded_runs.run_share IS 'Their share of all runs in the window.';
COMMENT ON COLUMN excluded_runs.delay_s IS 'Their recorded arrival delay, summed over stops.';
COMMENT ON COLUMN excluded_runs.delay_share IS 'Their share of all arrival delay in the window. NULL if there was none.';
