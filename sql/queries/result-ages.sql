-- How old each corridor's newest good result is, and why no newer one stands. `railopt status` judges it.
WITH results AS (
    SELECT
        corridor,
        direction,
        run_id,
        runs.as_of,
        -- A rerun of a past night is as old as that night, which has ended everywhere 36 hours after 00:00 UTC.
        floor(epoch(now()) - epoch(least(finished_at, runs.as_of + INTERVAL 36 HOUR)))::BIGINT AS age_s
    FROM standing_runs
    JOIN corridor_runs USING (run_id, corridor, direction)
    JOIN runs USING (run_id)
    WHERE corridor_runs.status = 'succeeded'
),
failures AS (
    SELECT corridor, direction, cause FROM latest_corridor_runs WHERE status = 'failed'
)
SELECT
    coalesce(results.corridor, failures.corridor) AS corridor,
    coalesce(results.direction, failures.direction) AS direction,
    run_id,
    as_of,
    age_s,
    any_value(cause) AS failure
FROM results
FULL JOIN failures
    ON results.corridor = failures.corridor
    AND (results.direction = failures.direction OR 'both' IN (results.direction, failures.direction))
GROUP BY ALL
ORDER BY corridor, direction;
