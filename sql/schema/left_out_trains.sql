CREATE TABLE left_out_trains (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    train VARCHAR NOT NULL,
    line VARCHAR,
    from_station VARCHAR NOT NULL,
    to_station VARCHAR NOT NULL,
    departure_s INTEGER NOT NULL,
    days INTEGER NOT NULL
);

COMMENT ON TABLE left_out_trains IS 'One row per departure within the hours that is in no slot. It stays as it is, and the slots keep clear of it.';
COMMENT ON COLUMN left_out_trains.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN left_out_trains.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN left_out_trains.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN left_out_trains.train IS 'Its id in the source, on one of the days.';
COMMENT ON COLUMN left_out_trains.line IS 'As the source names it.';
COMMENT ON COLUMN left_out_trains.from_station IS 'Its first station on the corridor.';
COMMENT ON COLUMN left_out_trains.to_station IS 'Its last.';
COMMENT ON COLUMN left_out_trains.departure_s IS 'Planned departure from from_station, in seconds from midnight.';
COMMENT ON COLUMN left_out_trains.days IS 'On how many days of the pattern it ran.';
