-- The runs and dwells that the advice lengthens or shortens. Takes corridor=NAME.
WITH shifts AS (
    SELECT DISTINCT problem, event_id, shift_s
    FROM latest_option_timetable
    JOIN latest_advice USING (corridor, direction, option)
),
-- A run may end in another corridor of its problem.
changes AS (
    SELECT DISTINCT advice.problem, process_id, ends.shift_s - starts.shift_s AS change_s
    FROM latest_processes
    JOIN latest_advice AS advice USING (corridor, direction)
    JOIN shifts AS starts ON (starts.problem, starts.event_id) = (advice.problem, from_event)
    JOIN shifts AS ends ON (ends.problem, ends.event_id) = (advice.problem, to_event)
)
SELECT
    moves.corridor,
    moves.direction,
    option,
    train,
    kind,
    coalesce(origin.name, from_station) AS from_station,
    coalesce(destination.name, to_station) AS to_station,
    round(reference_s, 1) AS reference_s,
    round(change_s, 1) AS change_s
FROM latest_supplements AS moves
JOIN latest_advice USING (corridor, direction)
JOIN changes USING (problem, process_id)
LEFT JOIN latest_corridor_stations AS origin
    ON (origin.corridor, origin.direction, origin.station) = (moves.corridor, moves.direction, from_station)
LEFT JOIN latest_corridor_stations AS destination
    ON (destination.corridor, destination.direction, destination.station) = (moves.corridor, moves.direction, to_station)
WHERE kind IN ('run', 'dwell') AND abs(change_s) >= 0.5 AND moves.corridor = coalesce($corridor::VARCHAR, moves.corridor)
ORDER BY moves.corridor, moves.direction, train, origin.position, kind, process_id;
