-- The times that the advice changes, train by train. Takes corridor=NAME.
SELECT
    corridor,
    direction,
    option,
    train,
    coalesce(name, station) AS station,
    kind,
    reference_s,
    optimized_s,
    shift_s
FROM latest_option_timetable AS events
SEMI JOIN latest_advice USING (corridor, direction, option)
LEFT JOIN latest_corridor_stations USING (corridor, direction, station)
WHERE shift_s <> 0 AND corridor = coalesce($corridor::VARCHAR, corridor)
ORDER BY corridor, direction, train, events.position;
