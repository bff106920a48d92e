CREATE TABLE notices (
    run_id INTEGER NOT NULL,
    corridor VARCHAR,
    direction VARCHAR,
    level VARCHAR NOT NULL,
    code VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);

COMMENT ON TABLE notices IS 'One row per warning or note that a run gave.';
COMMENT ON COLUMN notices.run_id IS 'The run.';
COMMENT ON COLUMN notices.corridor IS 'The corridor; null if the notice is about the whole run.';
COMMENT ON COLUMN notices.direction IS 'forward or reverse; null or both if the notice is about the whole corridor.';
COMMENT ON COLUMN notices.level IS 'warning, which may undermine the result, or note, which only explains it.';
COMMENT ON COLUMN notices.code IS 'A short name for the kind of notice, to filter on.';
COMMENT ON COLUMN notices.message IS 'The notice in words.';
