-- The aim's KPIs and the advice, night by night. Takes corridor=NAME.
WITH nights AS (
    SELECT as_of, kpis.*
    FROM kpis
    JOIN runs USING (run_id)
    WHERE corridor = coalesce($corridor::VARCHAR, corridor)
    -- A night that was run again counts once.
    QUALIFY run_id = max(run_id) OVER (PARTITION BY corridor, direction, as_of)
),
advised AS (
    SELECT run_id, corridor, direction, coalesce(option, 'keep today''s timetable') AS advice, cautious_gain FROM advice
)
SELECT
    corridor,
    direction,
    as_of,
    run_id,
    round(reference_mean_delay_s, 1) AS reference_mean_delay_s,
    round(optimized_mean_delay_s, 1) AS optimized_mean_delay_s,
    round(reference_punctuality, 3) AS reference_punctuality,
    round(gain, 3) + 0 AS gain,
    round(gain_low, 3) + 0 AS gain_low,
    round(gain_high, 3) + 0 AS gain_high,
    recommended,
    aim,
    advice,
    round(cautious_gain, 3) + 0 AS advised_cautious_gain
FROM nights
LEFT JOIN advised USING (run_id, corridor, direction)
ORDER BY corridor, direction, as_of;
