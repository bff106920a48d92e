CREATE TABLE patterns (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    period_s DOUBLE NOT NULL,
    first_date DATE,
    last_date DATE,
    days INTEGER,
    hours VARCHAR,
    trains_per_cycle INTEGER NOT NULL,
    trains_seen INTEGER,
    trains_covered INTEGER,
    trains_exact INTEGER,
    coverage DOUBLE,
    planned_date DATE
);

COMMENT ON TABLE patterns IS 'One row per corridor and direction: the cycle that was found, and how much of the traffic it covers.';
COMMENT ON COLUMN patterns.run_id IS 'The run, as in runs.';
COMMENT ON COLUMN patterns.corridor IS 'Name of the corridor.';
COMMENT ON COLUMN patterns.direction IS 'forward, reverse, or both.';
COMMENT ON COLUMN patterns.source IS 'timetable, records or network. A network has no dates and no coverage.';
COMMENT ON COLUMN patterns.period_s IS 'Length of the cycle.';
COMMENT ON COLUMN patterns.first_date IS 'First day that the pattern was taken from.';
COMMENT ON COLUMN patterns.last_date IS 'Last such day.';
COMMENT ON COLUMN patterns.days IS 'Number of such days.';
COMMENT ON COLUMN patterns.hours IS 'The hours in which trains had to set out.';
COMMENT ON COLUMN patterns.trains_per_cycle IS 'Trains in the pattern.';
COMMENT ON COLUMN patterns.trains_seen IS 'Journeys on those days and in those hours.';
COMMENT ON COLUMN patterns.trains_covered IS 'Of those, the ones that move with a slot of the pattern.';
COMMENT ON COLUMN patterns.trains_exact IS 'Of those, the ones with exactly its stops and times.';
COMMENT ON COLUMN patterns.coverage IS 'trains_covered / trains_seen.';
COMMENT ON COLUMN patterns.planned_date IS 'The one of those days that is simulated, and that day_timetable shows.';
