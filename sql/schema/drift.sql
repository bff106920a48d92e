CREATE TABLE drift (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    recent_from DATE NOT NULL,
    recent_to DATE NOT NULL,
    recent_days INTEGER NOT NULL,
    earlier_days INTEGER NOT NULL,
    recent_mean_delay_s DOUBLE,
    earlier_mean_delay_s DOUBLE,
    recent_punctuality DOUBLE,
    earlier_punctuality DOUBLE,
    drifted BOOLEAN NOT NULL
);

COMMENT ON TABLE drift IS 'One row per corridor and direction with enough history: recorded delay in its last four weeks beside the days before, over the runs that the fit used.';
COMMENT ON COLUMN drift.run_id IS 'The run that published the row.';
COMMENT ON COLUMN drift.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN drift.direction IS 'forward, reverse or both.';
COMMENT ON COLUMN drift.recent_from IS 'First recent day.';
COMMENT ON COLUMN drift.recent_to IS 'Last recent day.';
COMMENT ON COLUMN drift.recent_days IS 'Recent days with records.';
COMMENT ON COLUMN drift.earlier_days IS 'Earlier days with records.';
COMMENT ON COLUMN drift.recent_mean_delay_s IS 'Mean recorded delay on the recent days.';
COMMENT ON COLUMN drift.earlier_mean_delay_s IS 'Mean recorded delay on the earlier days.';
COMMENT ON COLUMN drift.recent_punctuality IS 'Share of recent arrivals less than 180 s late.';
COMMENT ON COLUMN drift.earlier_punctuality IS 'Share of earlier arrivals less than 180 s late.';
COMMENT ON COLUMN drift.drifted IS 'Whether mean delay has changed by more than 10%, and by more than chance explains.';
