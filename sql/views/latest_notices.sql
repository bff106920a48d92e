CREATE OR REPLACE VIEW latest_notices AS
SELECT *
FROM notices
WHERE run_id IN (SELECT run_id FROM runs ORDER BY as_of DESC, run_id DESC LIMIT 1)
    OR EXISTS (
        SELECT 1
        FROM standing_runs AS standing
        WHERE standing.run_id = notices.run_id
            AND standing.corridor = notices.corridor
            AND coalesce(notices.direction, 'both') IN (standing.direction, 'both')
    );

COMMENT ON VIEW latest_notices IS 'The notices of the newest run, and those on older results that still stand.';
