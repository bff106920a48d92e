-- Where the aim, which need not be the advice, moves supplement. Largest move first.
WITH sections AS (
    SELECT
        corridor,
        direction,
        kind,
        from_station,
        to_station,
        count(*) AS trains,
        avg(reference_supplement_s) AS reference_s,
        avg(optimized_supplement_s) AS optimized_s
    FROM latest_supplements
    WHERE kind IN ('run', 'dwell')
    GROUP BY ALL
    HAVING max(abs(optimized_supplement_s - reference_supplement_s)) >= 0.5
)
SELECT
    corridor,
    direction,
    kind,
    from_station,
    to_station,
    trains,
    round(reference_s, 1) + 0 AS reference_supplement_s,
    round(optimized_s, 1) + 0 AS optimized_supplement_s,
    round(optimized_s - reference_s, 1) + 0 AS change_s,
    recommended,
    aim
FROM sections
JOIN latest_kpis USING (corridor, direction)
ORDER BY abs(change_s) DESC, corridor, direction, from_station, to_station;
