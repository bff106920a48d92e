-- Which stations get worse under the aim, which need not be the advice, by a second of mean delay or more.
SELECT
    corridor,
    direction,
    station,
    round(reference_mean_delay_s, 1) AS reference_mean_delay_s,
    round(optimized_mean_delay_s, 1) AS optimized_mean_delay_s,
    round(optimized_mean_delay_s - reference_mean_delay_s, 1) AS increase_s,
    round(reference_punctuality, 3) AS reference_punctuality,
    round(optimized_punctuality, 3) AS optimized_punctuality,
    aim
FROM latest_station_kpis
JOIN (SELECT corridor, direction, aim FROM latest_kpis) USING (corridor, direction)
WHERE optimized_mean_delay_s - reference_mean_delay_s >= 1
ORDER BY increase_s DESC, corridor, direction, station;
