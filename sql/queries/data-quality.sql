-- Rejected rows, runs left out of the fit, unmatched names, failures and warnings.
WITH rejections AS (
    SELECT
        file,
        reason,
        sum(last_line_number - first_line_number + 1) AS rows_rejected,
        any_value(rows_read) AS rows_read
    FROM latest_sources
    JOIN rejected_spans USING (rejection_id)
    GROUP BY file, reason
)
SELECT
    NULL AS corridor,
    NULL AS direction,
    'rejected rows' AS finding,
    rows_rejected AS count,
    round(rows_rejected / rows_read, 3) AS share,
    file || ': ' || reason AS detail
FROM rejections
UNION ALL
SELECT corridor, direction, 'excluded runs', runs, round(run_share, 3), reason
FROM latest_excluded_runs
UNION ALL
SELECT corridor, direction, 'trains outside the pattern', trains_seen - trains_covered, round(1 - coverage, 3), hours
FROM latest_patterns
WHERE trains_covered < trains_seen
UNION ALL
SELECT corridor, direction, 'unmatched ' || kind, journeys, NULL, name || ': ' || reason
FROM latest_unmatched
UNION ALL
SELECT corridor, direction, 'failed', NULL, NULL, cause
FROM latest_corridor_runs
WHERE status = 'failed'
UNION ALL
SELECT NULL, NULL, 'failed', NULL, NULL, cause
FROM latest_runs
WHERE status = 'failed' AND run_id NOT IN (SELECT run_id FROM corridor_runs WHERE status = 'failed')
UNION ALL
SELECT corridor, direction, 'warning', NULL, NULL, message
FROM latest_notices
WHERE level = 'warning'
ORDER BY corridor NULLS FIRST, direction NULLS FIRST, finding, count DESC, detail;
