-- What changed between two runs: inputs, advice, and the aim's KPIs and times. Takes before=RUN and after=RUN.
-- By default they are the newest two.
WITH ranked_runs AS (
    SELECT run_id, row_number() OVER (ORDER BY as_of DESC, run_id DESC) AS recency
    FROM runs
),
later AS (
    FROM ranked_runs WHERE coalesce(run_id = $after::INTEGER, recency = 1)
),
earlier AS (
    FROM ranked_runs WHERE coalesce(run_id = $before::INTEGER, recency = (SELECT recency + 1 FROM later))
),
pair AS (
    SELECT
        coalesce((SELECT run_id FROM earlier), error('there is no such run to compare with')) AS before_id,
        coalesce((SELECT run_id FROM later), error('there is no such run to compare')) AS after_id
),
facts AS NOT MATERIALIZED (
    SELECT run_id, '' AS corridor, '' AS direction, 'run' AS subject, item, value
    FROM (
        UNPIVOT (SELECT run_id, version, seed::VARCHAR AS seed, md5(configuration) AS configuration FROM runs)
        ON version, seed, configuration INTO NAME item VALUE value
    )
    UNION ALL
    SELECT run_id, '', '', 'source', file, coalesce(left(sha256, 12), 'present') FROM sources
    UNION ALL
    SELECT run_id, corridor, direction, 'outcome', 'status', status FROM corridor_runs
    UNION ALL
    SELECT run_id, corridor, direction, 'advice', 'option', coalesce(option, 'keep today''s timetable') FROM advice
    UNION ALL
    SELECT run_id, corridor, direction, 'advised_shift_s', event_id, round(shift_s, 1)::VARCHAR
    FROM option_timetable
    SEMI JOIN advice USING (run_id, corridor, direction, option)
    WHERE shift_s <> 0
    UNION ALL
    SELECT run_id, corridor, direction, 'kpi', item, value
    FROM (
        UNPIVOT (
            SELECT
                run_id,
                corridor,
                direction,
                round(reference_mean_delay_s, 1)::VARCHAR AS reference_mean_delay_s,
                round(optimized_mean_delay_s, 1)::VARCHAR AS optimized_mean_delay_s,
                (round(gain, 3) + 0)::VARCHAR AS gain,
                recommended::VARCHAR AS recommended
            FROM kpis
        )
        ON reference_mean_delay_s, optimized_mean_delay_s, gain, recommended INTO NAME item VALUE value
    )
    UNION ALL
    SELECT run_id, corridor, direction, 'reference_s', event_id, (round(reference_s, 1) + 0)::VARCHAR FROM timetable
    UNION ALL
    SELECT run_id, corridor, direction, 'optimized_s', event_id, (round(optimized_s, 1) + 0)::VARCHAR FROM timetable
)
SELECT
    corridor,
    direction,
    subject,
    item,
    max(value) FILTER (run_id = before_id) AS before,
    max(value) FILTER (run_id = after_id) AS after
FROM facts, pair
WHERE run_id IN (before_id, after_id)
GROUP BY ALL
HAVING before IS DISTINCT FROM after
ORDER BY corridor, direction, subject, item;
