"""When each train is at each station on its way, including those that it passes with no planned time.

Such a time is interpolated, and then moved as far as needed to agree with what the timetable does state:
a train that is ahead at the far end was ahead all the way, and trains overtake or cross where one waits.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import fmean

from railopt.night.day.tracks import Tracks
from railopt.night.day.trains import Call, Course, Journey, Train

_SHORTEST_DWELL_TO_BE_OVERTAKEN_S = 120
# A train that calls at a station further from a run than this cannot be in its way.
_NEAR_S = 1800

Along = tuple[Journey, Course]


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
    """For the courses of one corridor. Trains of the planned day are fitted to that day's trains alone."""

    def __init__(
        self, courses: Sequence[Along], tracks: Tracks, planned_date: int, coupled: set[frozenset[Train]]
    ) -> None:
        self._tracks, self._planned_date, self._coupled = tracks, planned_date, coupled
        self._running_s = typical_running_times_s(courses)
        self._headway_s = 0.0
        self.side_by_side: set[frozenset[Train]] = set()
        self._calling: defaultdict[str, list[tuple[int, Along]]] = defaultdict(list)
        for journey, course in courses:
            for call in (journey.train.calls[number] for number in course.calls):
                self._calling[call.station].append((call.departure_s, (journey, course)))
        for calling in self._calling.values():
            calling.sort(key=lambda each: each[0])

    def times_s(self, along: Along, start: Call, end: Call, path: Sequence[str]) -> list[int]:
        """At each station of a run's path, both ends included."""
        times_s = [start.departure_s]
        for window in self._windows(along, start, end, path).values() if len(path) > 2 else ():
            times_s.append(min(max(round(window.time_s()), times_s[-1]), end.arrival_s))
        return [*times_s, end.arrival_s]

    def _windows(self, along: Along, start: Call, end: Call, path: Sequence[str]) -> dict[int, _Window]:
        journey, course = along
        along_s = list(accumulate(self._running_s[frozenset(edge)] for edge in pairwise(path)))
        pace = (end.arrival_s - start.departure_s) / along_s[-1]
        by_place = {
            place: _Window(start.departure_s + pace * running_s, start.departure_s, end.arrival_s)
            for place, running_s in enumerate(along_s[:-1], start=1)
        }
        windows = {path[place]: window for place, window in by_place.items()}
        self._headway_s = self._tracks.headway_s(journey, path[0], path[1], path[1])
        for other, other_course in self._nearby(journey.train, windows):
            calls = [each for n in other_course.calls if (each := other.train.calls[n]).station in path]
            if calls[-1].departure_s + self._headway_s < start.departure_s:
                continue
            if calls[0].arrival_s - self._headway_s > end.arrival_s:
                continue
            pair = frozenset((journey.train, other.train))
            if other_course.direction != course.direction:
                self._cross(calls, path, windows)
            elif pair not in self._coupled and self._share_track(journey, other, path):
                self._follow(pair, calls, start, end, windows)
        return by_place

    def _nearby(self, train: Train, windows: dict[str, _Window]) -> Iterator[Along]:
        dates = train.dates & self._planned_date or train.dates
        found: dict[Along, None] = {}
        for station, window in windows.items():
            calling = self._calling[station]
            first = bisect_left(calling, window.estimate_s - _NEAR_S, key=lambda each: each[0])
            last = bisect_left(calling, window.estimate_s + _NEAR_S, key=lambda each: each[0])
            found |= dict.fromkeys(along for _, along in calling[first:last])
        return (along for along in found if along[0].train is not train and along[0].train.dates & dates)

    def _share_track(self, journey: Journey, other: Journey, path: Sequence[str]) -> bool:
        track_of = self._tracks.track_of
        return all(track_of(journey, *edge) == track_of(other, *edge) for edge in pairwise(path))

    def _follow(
        self, pair: frozenset[Train], calls: list[Call], start: Call, end: Call, windows: dict[str, _Window]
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
            self.side_by_side.add(pair)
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


def typical_running_times_s(courses: Iterable[Along]) -> dict[frozenset[str], float]:
    """Per pair of neighbouring stations, the mean planned run of the trains timed at the fewest others."""
    shares_s: defaultdict[frozenset[str], list[tuple[int, float]]] = defaultdict(list)
    for journey, course in courses:
        calls = (journey.train.calls[number] for number in course.calls)
        for (start, end), path in zip(pairwise(calls), course.paths, strict=True):
            edges = list(pairwise(path))
            for edge in edges:
                shares_s[frozenset(edge)].append(
                    (len(edges), (end.arrival_s - start.departure_s) / len(edges))
                )
    fewest = {edge: min(shares)[0] for edge, shares in shares_s.items()}
    return {
        edge: max(fmean(share_s for count, share_s in shares if count == fewest[edge]), 1.0)
        for edge, shares in shares_s.items()
    }


def _apart_s(stop: Call, windows: dict[str, _Window]) -> float:
    estimate_s = windows[stop.station].estimate_s
    return max(stop.arrival_s - estimate_s, estimate_s - stop.departure_s, 0)


def _lead_s(stops: list[Call], windows: dict[str, _Window]) -> float:
    return fmean(windows[stop.station].estimate_s - stop.departure_s for stop in stops)
