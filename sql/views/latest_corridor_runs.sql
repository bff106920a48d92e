CREATE OR REPLACE VIEW latest_corridor_runs AS
SELECT corridor_runs.*
FROM corridor_runs
JOIN runs USING (run_id)
QUALIFY rank() OVER (PARTITION BY corridor ORDER BY as_of DESC, run_id DESC) = 1
    AND corridor_runs.status <> 'retired';

COMMENT ON VIEW latest_corridor_runs IS 'The newest attempt at each corridor, whether it succeeded or failed.';
