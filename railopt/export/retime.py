"""From the shifts of journeys to new times for the rows of a feed, stops that no corridor lists included."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from railopt.errors import InputError
from railopt.export.journeys import Journey
from railopt.ingest.timetables.calls import ARRIVAL, DEPARTURE, STARTS_CALL
from railopt.maths.model.network import Floats, Indices

_INSTANT_S = 1e-3


def retimed_visits(
    visits: pl.DataFrame, journeys: Mapping[str, Sequence[Journey]], steps_s: Mapping[str, int]
) -> tuple[pl.DataFrame, list[str]]:
    """Return `visits` with new times and `is_shifted`, and the trains that could not take their shifts.

    `journeys` and `steps_s` go by corridor. A train's times count as points, two for each visit.
    """
    timed = (
        visits.with_row_index("visit")
        .with_columns(call=STARTS_CALL.cum_sum() - 1)
        .drop_nulls("planned_arrival_s")
    )
    times_s = timed.select(ARRIVAL, DEPARTURE).to_numpy().ravel().astype(np.float64)
    calls = timed["call"].to_numpy()
    shifts_s = np.zeros(len(times_s))
    owners = np.full(len(times_s), -1)
    corridors, stuck = list(journeys), []
    for number, corridor in enumerate(corridors):
        for journey, points, own_s in _shifts(journeys[corridor], calls, times_s, steps_s[corridor]):
            if (disputed := (owners[points] >= 0) & (shifts_s[points] != own_s)).any():
                raise InputError(
                    f"the corridors {corridors[owners[points][disputed][0]]!r} and {corridor!r} give train "
                    f"{journey.train.name} different times. Export one of them, with --corridor."
                )
            if (np.diff(times_s[points] + own_s, prepend=0) < 0).any():
                stuck.append(journey.train.name)
            else:
                shifts_s[points], owners[points] = own_s, number
    by_visit = np.zeros((visits.height, 2), dtype=np.int32)
    by_visit[timed["visit"].to_numpy()] = shifts_s.reshape(-1, 2)
    by_visit[visits["train"].is_in(stuck).to_numpy()] = 0
    return visits.with_columns(
        ARRIVAL + pl.Series(by_visit[:, 0]),
        DEPARTURE + pl.Series(by_visit[:, 1]),
        is_shifted=pl.Series(by_visit.any(axis=1)),
    ), stuck


def _shifts(
    journeys: Sequence[Journey], calls: Indices, times_s: Floats, step_s: int
) -> Iterator[tuple[Journey, Indices, Floats]]:
    for journey in journeys:
        if journey.shifts_s is None:
            continue
        rows = np.array(journey.rows, dtype=calls.dtype)
        arrivals, departures = 2 * np.searchsorted(calls, rows), 2 * np.searchsorted(calls, rows, "right") - 1
        events = np.column_stack([arrivals, departures]).ravel()[1:-1]
        # Where a trip starts or ends, its arrival and its departure move together.
        first = events[0] if journey.train.comes_from_outside else arrivals[0]
        last = events[-1] if journey.train.goes_on_outside else departures[-1]
        points = np.arange(first, last + 1)
        yield journey, points, _interpolated(times_s[points], points, events, journey.shifts_s, step_s)


def _interpolated(
    times_s: Floats, points: Indices, events: Indices, shifts_s: Sequence[int], step_s: int
) -> Floats:
    """Share each run's change among its legs by their running times; a stop in between keeps its dwell."""
    is_event = np.isin(points, events)
    is_dwell = points[:-1] % 2 == 0
    lengths_s = np.where(is_dwell, (is_event[:-1] | is_event[1:]) * _INSTANT_S, np.diff(times_s) + _INSTANT_S)
    along_s = np.concatenate([[0], np.cumsum(lengths_s)])
    exact_s = np.interp(along_s, along_s[is_event], shifts_s)
    is_between = ~is_event & (points > events[0]) & (points < events[-1])
    rounded_s: Floats = np.where(is_between, np.floor(exact_s / step_s + 0.5) * step_s, exact_s.round())
    return rounded_s
