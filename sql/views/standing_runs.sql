-- The rows of standing_runs. They are stored, so that the latest_* views stay quick after years of runs.
WITH ranked_runs AS (
    SELECT run_id, as_of, status, row_number() OVER (ORDER BY as_of DESC, run_id DESC) AS recency
    FROM runs
),
attempts AS (
    SELECT run_id, corridor, direction, corridor_runs.status, recency
    FROM corridor_runs
    JOIN ranked_runs USING (run_id)
),
newest_successes AS (
    SELECT corridor, direction, min(recency) AS recency
    FROM attempts
    WHERE status = 'succeeded'
    GROUP BY ALL
),
-- A result outlives later failures, but not a later run that found no trains in its direction.
superseded AS (
    SELECT success.corridor, success.direction
    FROM newest_successes AS success
    JOIN attempts AS later ON later.corridor = success.corridor AND later.recency < success.recency
    GROUP BY success.corridor, success.direction, later.run_id
    HAVING NOT bool_or(
        later.status = 'failed' AND (later.direction IN (success.direction, 'both') OR success.direction = 'both')
    )
),
directions AS (
    FROM newest_successes ANTI JOIN superseded USING (corridor, direction)
),
standing AS (
    SELECT corridor, direction, recency FROM directions WHERE direction <> 'both'
    UNION ALL
    SELECT corridor, 'both', min(recency) FROM directions GROUP BY corridor
    UNION ALL
    SELECT NULL, NULL, min(recency)
    FROM ranked_runs
    WHERE status = 'succeeded' OR run_id IN (SELECT run_id FROM attempts WHERE status = 'succeeded')
)
SELECT run_id, corridor, direction, as_of, recency > 1 AS stale
FROM standing
JOIN ranked_runs USING (recency)
ORDER BY corridor, direction
