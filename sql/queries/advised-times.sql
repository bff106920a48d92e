-- The times that the advice changes, from the start of a cycle. Takes corridor=NAME.
SELECT
    corridor,
    direction,
    option,
    train,
    coalesce(name, station) AS station,
    kind,
    TIME '00:00' + to_seconds(round(reference_s)) AS reference_time,
    TIME '00:00' + to_seconds(round(optimized_s)) AS advised_time,
    shift_s
FROM latest_option_timetable AS events
SEMI JOIN latest_advice USING (corridor, direction, option)
LEFT JOIN latest_corridor_stations USING (corridor, direction, station)
WHERE shift_s <> 0 AND corridor = coalesce($corridor::VARCHAR, corridor)
ORDER BY corridor, direction, train, events.position;
