CREATE TABLE drafts (
    run_id INTEGER NOT NULL,
    corridor VARCHAR NOT NULL,
    direction VARCHAR NOT NULL,
    problem VARCHAR NOT NULL,
    option VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    planned_date DATE NOT NULL,
    trains_added INTEGER NOT NULL,
    trains_dropped INTEGER NOT NULL,
    stops_added INTEGER NOT NULL,
    stops_dropped INTEGER NOT NULL,
    borrowed_share DOUBLE,
    lost_trips_share DOUBLE,
    like_for_like_gain DOUBLE,
    conflicts INTEGER NOT NULL,
    exportable BOOLEAN NOT NULL
);

COMMENT ON TABLE drafts IS 'One row per corridor, direction and draft that was judged: how it differs from the reference. Its figures are in options.';
COMMENT ON COLUMN drafts.run_id IS 'The run that published the row.';
COMMENT ON COLUMN drafts.corridor IS 'The corridor''s name.';
COMMENT ON COLUMN drafts.direction IS 'forward or reverse.';
COMMENT ON COLUMN drafts.problem IS 'What was judged together.';
COMMENT ON COLUMN drafts.option IS 'The draft''s name, as in options.';
COMMENT ON COLUMN drafts.file IS 'Where the draft was read.';
COMMENT ON COLUMN drafts.planned_date IS 'The day of the draft that was judged.';
COMMENT ON COLUMN drafts.trains_added IS 'Trains of that day, within the hours, that the reference lacks.';
COMMENT ON COLUMN drafts.trains_dropped IS 'Trains of the reference, within the hours, that the draft lacks.';
COMMENT ON COLUMN drafts.stops_added IS 'New stops in a day, of trains that both have.';
COMMENT ON COLUMN drafts.stops_dropped IS 'Stops in a day that those trains no longer make.';
COMMENT ON COLUMN drafts.borrowed_share IS 'Share of the draft''s planned running and dwell time whose durations rest on other trains, or are assumed.';
COMMENT ON COLUMN drafts.lost_trips_share IS 'Share of the reference''s trips whose train or stop is dropped. No figure counts their loss.';
COMMENT ON COLUMN drafts.like_for_like_gain IS 'The gain at the measured events that both timetables have.';
COMMENT ON COLUMN drafts.conflicts IS 'The problem''s rows in draft_conflicts.';
COMMENT ON COLUMN drafts.exportable IS 'Whether it only shifts whole slots, as an option does, with no conflict on any date, so that railopt export can write it.';
