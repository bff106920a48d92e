CREATE TABLE protected_stations (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    station VARCHAR NOT NULL,
    events VARCHAR[] NOT NULL,
    limit_s DOUBLE
);

COMMENT ON TABLE protected_stations IS 'One row per station whose mean delay was limited.';
COMMENT ON COLUMN protected_stations.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN protected_stations.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN protected_stations.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN protected_stations.station IS 'The station.';
COMMENT ON COLUMN protected_stations.events IS 'The event_ids whose delays are averaged.';
COMMENT ON COLUMN protected_stations.limit_s IS 'The limit; NULL is the mean delay under the reference.';
