-- Which sections cause most delay: disturbance per cycle, beside today's supplement.
WITH sections AS (
    SELECT
        corridor,
        direction,
        disturbances.kind,
        disturbances.from_station,
        disturbances.to_station,
        count(*) AS trains,
        sum(observations) AS observations,
        sum(mean_s) AS total_s,
        avg(reference_supplement_s) AS supplement_s,
        string_agg(DISTINCT source, ', ' ORDER BY source) AS source
    FROM latest_disturbances AS disturbances
    LEFT JOIN latest_supplements USING (corridor, direction, process_id)
    GROUP BY ALL
    HAVING total_s > 0
)
SELECT
    corridor,
    direction,
    kind,
    from_station,
    to_station,
    trains,
    round(total_s / trains, 1) AS mean_disturbance_s,
    round(supplement_s, 1) AS reference_supplement_s,
    round(total_s, 1) AS disturbance_per_cycle_s,
    round(total_s / sum(total_s) OVER (PARTITION BY corridor, direction), 3) AS share,
    observations,
    source
FROM sections
ORDER BY total_s DESC, corridor, direction, from_station, to_station;
