CREATE OR REPLACE VIEW latest_runs AS
SELECT *
FROM runs
ORDER BY as_of DESC, run_id DESC
LIMIT 1;

COMMENT ON VIEW latest_runs IS 'The newest run, whether it succeeded or failed.';
