"""When each train is at each station on its way, including those that it passes with no planned time.

Such a time is interpolated, and then moved as far as needed to agree with what the timetable does state:
a train that is ahead at the far end was ahead all the way, and trains overtake or cross where one waits.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import ceil, floor
from statistics import mean

from railopt.night.day.route import Route
from railopt.night.day.trains import Call, Train
from railopt.night.problem.tracks import Tracks

_SHORTEST_DWELL_TO_BE_OVERTAKEN_S = 120


@dataclass(frozen=True)
class Presence:
    """A train at a station. `between` holds the calls before and after, where the time is interpolated."""

    station: str
    arrival_s: int
    departure_s: int
    between: tuple[Call, Call] | None = None


@dataclass
class _Window:
    """An interpolated passing time, and the limits that other trains set to it."""

    estimate_s: float
    earliest_s: float
    latest_s: float

    def time_s(self) -> float:
        if self.earliest_s > self.latest_s:
            return (self.earliest_s + self.latest_s) / 2
        return min(max(self.estimate_s, self.earliest_s), self.latest_s)


class PassingTimes:
    def __init__(
        self, trains: Sequence[Train], route: Route, tracks: Tracks, period_s: int, headway_s: float
    ) -> None:
        self._trains, self._route, self._tracks = trains, route, tracks
        self._period_s, self._headway_s = period_s, headway_s
        self._running_s = typical_running_times_s(trains, route)
        self.overtakings_on_open_line: set[frozenset[str]] = set()
        self._ways = {train.name: list(self._way(train)) for train in trains}

    def way(self, train: Train) -> list[Presence]:
        return self._ways[train.name]

    def _way(self, train: Train) -> Iterator[Presence]:
        for start, end in pairwise(train.calls):
            yield Presence(start.station, start.arrival_s, start.departure_s)
            time_s = start.departure_s
            for station, window in self._windows(train, start, end).items():
                time_s = min(max(round(window.time_s()), time_s), end.arrival_s)
                yield Presence(station, time_s, time_s, (start, end))
        yield Presence(train.calls[-1].station, train.calls[-1].arrival_s, train.calls[-1].departure_s)

    def _windows(self, train: Train, start: Call, end: Call) -> dict[str, _Window]:
        path = self._route.path(start.station, end.station)
        along_s = list(accumulate(self._running_s[frozenset(edge)] for edge in pairwise(path)))
        pace = (end.arrival_s - start.departure_s) / along_s[-1]
        windows = {
            station: _Window(start.departure_s + pace * running_s, start.departure_s, end.arrival_s)
            for station, running_s in zip(path[1:-1], along_s, strict=False)
        }
        for other in self._trains if windows else ():
            for calls in self._nearby_calls(other, start, end, path):
                if other.direction != train.direction:
                    self._cross(calls, path, windows)
                elif other is not train and self._share_track(train, other, path):
                    self._follow(frozenset((train.name, other.name)), calls, start, end, windows)
        return windows

    def _nearby_calls(
        self, other: Train, start: Call, end: Call, path: Sequence[str]
    ) -> Iterator[list[Call]]:
        """The other train's calls on the path, for each cycle in which they come near this run in time."""
        calls = [call for call in other.calls if call.station in path]
        if not calls:
            return
        first = ceil((start.departure_s - self._headway_s - calls[-1].departure_s) / self._period_s)
        last = floor((end.arrival_s + self._headway_s - calls[0].arrival_s) / self._period_s)
        for later_s in range(first * self._period_s, last * self._period_s + 1, self._period_s):
            yield [Call(call.station, call.arrival_s + later_s, call.departure_s + later_s) for call in calls]

    def _share_track(self, train: Train, other: Train, path: Sequence[str]) -> bool:
        track_of = self._tracks.track_of
        return all(track_of(train, *edge) == track_of(other, *edge) for edge in pairwise(path))

    def _follow(
        self, pair: frozenset[str], calls: list[Call], start: Call, end: Call, windows: dict[str, _Window]
    ) -> None:
        stops = [call for call in calls if call.station in windows]
        if not stops:
            return
        ahead_at_start = (
            calls[0].departure_s < start.departure_s if calls[0].station == start.station else None
        )
        ahead_at_end = calls[-1].arrival_s < end.arrival_s if calls[-1].station == end.station else None
        if ahead_at_start is False and ahead_at_end:
            return
        if ahead_at_start is False or ahead_at_end:
            ahead, behind = (stops, []) if ahead_at_end else ([], stops)
        elif (place := self._overtaking_place(stops, windows, ahead_at_start, ahead_at_end)) is not None:
            self._pass_during(stops[place], windows[stops[place].station], self._headway_s, self._headway_s)
            ahead, behind = stops[:place], stops[place + 1 :]
        elif ahead_at_start and ahead_at_end is False:
            self.overtakings_on_open_line.add(pair)
            return
        else:
            leads = ahead_at_start or (ahead_at_end is None and _lead_s(stops, windows) > 0)
            ahead, behind = (stops, []) if leads else ([], stops)
        for stop in ahead:
            window = windows[stop.station]
            window.earliest_s = max(window.earliest_s, stop.departure_s + self._headway_s)
        for stop in behind:
            window = windows[stop.station]
            window.latest_s = min(window.latest_s, stop.arrival_s - self._headway_s)

    def _overtaking_place(
        self,
        stops: list[Call],
        windows: dict[str, _Window],
        ahead_at_start: bool | None,
        ahead_at_end: bool | None,
    ) -> int | None:
        """The stop, if any, at which the other train waits to let this one by."""
        certain = ahead_at_start is not None and ahead_at_end is not None
        waits = [
            place
            for place, stop in enumerate(stops)
            if stop.departure_s - stop.arrival_s >= _SHORTEST_DWELL_TO_BE_OVERTAKEN_S
            and (certain or _apart_s(stop, windows) == 0)
        ]
        return min(waits, key=lambda place: _apart_s(stops[place], windows), default=None)

    def _cross(self, calls: list[Call], path: Sequence[str], windows: dict[str, _Window]) -> None:
        """On single track, pass an opposing train at the stop where it comes nearest."""
        stops = [call for call in calls if call.station in windows]
        if not stops:
            return
        stop = min(stops, key=lambda stop: _apart_s(stop, windows))
        place = path.index(stop.station)
        before_s = self._tracks.crossing_s(path[place - 1], stop.station)
        after_s = self._tracks.crossing_s(stop.station, path[place + 1])
        if before_s is not None and after_s is not None and _apart_s(stop, windows) <= self._headway_s:
            self._pass_during(stop, windows[stop.station], after_s, before_s)

    @staticmethod
    def _pass_during(stop: Call, window: _Window, after_arrival_s: float, before_departure_s: float) -> None:
        middle_s = (stop.arrival_s + stop.departure_s) / 2
        window.earliest_s = max(window.earliest_s, min(stop.arrival_s + after_arrival_s, middle_s))
        window.latest_s = min(window.latest_s, max(stop.departure_s - before_departure_s, middle_s))


def typical_running_times_s(trains: Sequence[Train], route: Route) -> dict[frozenset[str], float]:
    """Per pair of neighbouring stations, the mean planned run of the trains timed at the fewest others."""
    shares_s: defaultdict[frozenset[str], list[tuple[int, float]]] = defaultdict(list)
    for train in trains:
        for start, end in pairwise(train.calls):
            edges = list(pairwise(route.path(start.station, end.station)))
            for edge in edges:
                shares_s[frozenset(edge)].append(
                    (len(edges), (end.arrival_s - start.departure_s) / len(edges))
                )
    return {
        edge: max(mean(share_s for count, share_s in shares if count == min(shares)[0]), 1.0)
        for edge, shares in shares_s.items()
    }


def _apart_s(stop: Call, windows: dict[str, _Window]) -> float:
    estimate_s = windows[stop.station].estimate_s
    return max(stop.arrival_s - estimate_s, estimate_s - stop.departure_s, 0)


def _lead_s(stops: list[Call], windows: dict[str, _Window]) -> float:
    return mean(windows[stop.station].estimate_s - stop.departure_s for stop in stops)
