COMMENT ON COLUMN latest_{table}.as_of IS 'The date that the run stands for.';
COMMENT ON COLUMN latest_{table}.age_days IS 'Days from as_of to today.';
COMMENT ON COLUMN latest_{table}.stale IS 'True if there is a newer run, which failed here or did not include this corridor.';
