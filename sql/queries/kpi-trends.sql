-- KPIs night by night. Takes corridor=NAME.
WITH nights AS (
    SELECT as_of, kpis.*
    FROM kpis
    JOIN runs USING (run_id)
    WHERE corridor = coalesce($corridor::VARCHAR, corridor)
    -- A night that was run again counts once.
    QUALIFY run_id = max(run_id) OVER (PARTITION BY corridor, direction, as_of)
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
    recommended
FROM nights
ORDER BY corridor, direction, as_of;
