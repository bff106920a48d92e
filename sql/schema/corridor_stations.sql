CREATE TABLE corridor_stations (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    station VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    previous_stations VARCHAR[] NOT NULL,
    running_time_s DOUBLE NOT NULL,
    name VARCHAR
);

COMMENT ON TABLE corridor_stations IS 'One row per station of a corridor and direction. A corridor given as a network has none.';
COMMENT ON COLUMN corridor_stations.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN corridor_stations.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN corridor_stations.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN corridor_stations.station IS 'As the configuration names it.';
COMMENT ON COLUMN corridor_stations.position IS 'From 0. Forward, the main line comes first and then each branch; reverse is the mirror image.';
COMMENT ON COLUMN corridor_stations.previous_stations IS 'The stations just before it: none at a start, two where branches join.';
COMMENT ON COLUMN corridor_stations.running_time_s IS 'Typical running time from the start, which stands in for distance in diagrams.';
COMMENT ON COLUMN corridor_stations.name IS 'What a source calls it in words, if any does.';
