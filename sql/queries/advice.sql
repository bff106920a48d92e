-- What to do, and where to act first: the advice for each direction, with its cautious figures.
-- Adding 0 turns a figure that rounds to minus zero into zero.
SELECT
    corridor,
    direction,
    coalesce(option, 'keep today''s timetable') AS advice,
    round(-passengers * cautious_felt_change_s / 60) + 0 AS felt_minutes_saved_a_day,
    round(cautious_felt_change_s, 1) + 0 AS cautious_felt_change_s,
    round(cautious_trip_change_s, 1) + 0 AS cautious_trip_change_s,
    round(cautious_gain, 3) + 0 AS cautious_gain,
    round(reference_punctuality, 3) AS reference_punctuality,
    round(cautious_punctuality, 3) AS cautious_punctuality,
    events_moved,
    since,
    why_changed,
    reason
FROM latest_advice
ORDER BY option IS NULL, felt_minutes_saved_a_day DESC, corridor, direction;
