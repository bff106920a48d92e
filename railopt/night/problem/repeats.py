"""Trains that repeat within the period, such as an exact half hour, stay exact."""

from collections import defaultdict
from itertools import pairwise

from railopt.night.problem.draft import Draft


def add_repeats(draft: Draft) -> None:
    """Go run by run, since two lines may make a half-hourly service only on the part that they share."""
    like_runs: defaultdict[tuple[object, ...], dict[int, tuple[int, int]]] = defaultdict(dict)
    for train in draft.trains:
        for start, end in pairwise(train.calls):
            likeness = (start.station, start.stops, end.station, end.stops, end.arrival_s - start.departure_s)
            like_runs[likeness][start.departure_s % draft.period_s] = (
                draft.event(train, start.station, "departure"),
                draft.event(train, end.station, "arrival"),
            )
    for runs in like_runs.values():
        for minute_s, events in runs.items():
            interval_s = _shortest_even_interval_s(minute_s, set(runs), draft.period_s)
            for event, repeat in zip(events, runs.get(minute_s + interval_s, ()), strict=False):
                draft.link("sync", event, repeat, interval_s, interval_s, interval_s)


def _shortest_even_interval_s(minute_s: int, minutes_s: set[int], period_s: int) -> int:
    intervals_s = (period_s // count for count in range(len(minutes_s), 0, -1) if period_s % count == 0)
    return next(
        interval_s
        for interval_s in intervals_s
        if minutes_s.issuperset(range(minute_s % interval_s, period_s, interval_s))
    )
