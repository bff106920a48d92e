-- The options side by side, the advised one first. Takes corridor=NAME.
SELECT
    corridor,
    direction,
    option,
    advised,
    recommended,
    round(cautious_felt_change_s, 1) + 0 AS cautious_felt_change_s,
    round(cautious_trip_change_s, 1) + 0 AS cautious_trip_change_s,
    round(cautious_gain, 3) + 0 AS cautious_gain,
    round(cautious_punctuality, 3) AS cautious_punctuality,
    worst_station,
    round(worst_station_change_s, 1) + 0 AS worst_station_change_s,
    events_moved,
    reason
FROM latest_options
WHERE corridor = coalesce($corridor::VARCHAR, corridor)
ORDER BY corridor, direction, advised DESC, recommended DESC, cautious_felt_change_s, option;
