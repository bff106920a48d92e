-- Who loses and gains by the advice: each station's cautious mean delay, worst change first. Takes corridor=NAME.
SELECT
    corridor,
    direction,
    option,
    coalesce(name, station) AS station,
    round(reference_mean_delay_s, 1) AS reference_mean_delay_s,
    round(cautious_mean_delay_s - reference_mean_delay_s, 1) + 0 AS cautious_change_s
FROM latest_option_stations
SEMI JOIN latest_advice USING (corridor, direction, option)
LEFT JOIN latest_corridor_stations USING (corridor, direction, station)
WHERE corridor = coalesce($corridor::VARCHAR, corridor)
ORDER BY cautious_change_s DESC, corridor, direction, station;
