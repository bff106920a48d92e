"""Trains that link two of a corridor's stations by another route, and so share no track with it there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from railopt.errors import some
from railopt.night.day.area import Area
from railopt.night.day.positions import Positions, length_km
from railopt.night.day.route import Route
from railopt.night.day.trains import Journey, Train, clock
from railopt.notices import Notice

Way = tuple[str, ...]  # from a listed station to the next, with the unlisted ones between

# One stop that no other train makes may be a halt on the line; several are another line.
_LEAST_STOPS_ELSEWHERE = 2
# So is a way that takes far longer than its stops explain, or that is both much longer and slower.
_FAR_SLOWER, _STOP_COSTS_S = 1.8, 90
_MUCH_LONGER, _SLOWER = 1.5, 1.25
_SUSPECT_SLOWNESS = 1.4


class Detours:
    """Only a timetable shows them, by the unlisted stations at which its trains call."""

    def __init__(self, area: Area, trains: Iterable[Train], positions: Positions) -> None:
        quickest_s: defaultdict[int, dict[Way, int]] = defaultdict(dict)
        self._lines: defaultdict[tuple[int, Way], set[str]] = defaultdict(set)
        for train in trains:
            stations = tuple(call.station for call in train.calls)
            runs_s = [end.arrival_s - start.departure_s for start, end in pairwise(train.calls)]
            for corridor, calls in area.listed(stations).items():
                for start, end in pairwise(calls):
                    way, running_s = stations[start : end + 1], sum(runs_s[start:end])
                    quickest_s[corridor][way] = min(quickest_s[corridor].get(way, running_s), running_s)
                    self._lines[corridor, way].add(train.line or "with no name")
        self._found = {
            corridor: _detours(area.alignments[corridor].route, ways, positions)
            for corridor, ways in quickest_s.items()
        }

    def __call__(self, corridor: int, way: Way) -> bool:
        return way in self._found.get(corridor, ())

    def notices(self) -> Iterator[tuple[int, Notice]]:
        for corridor, ways in sorted(self._found.items()):
            if lines := sorted({line for way in ways for line in self._lines[corridor, way]}):
                message = (
                    f"Some trains of line {some(lines)} take another route, and are left out where they do."
                )
                yield corridor, Notice("another_route", message, "note")


def _detours(route: Route, quickest_s: dict[Way, int], positions: Positions) -> set[Way]:
    by_ends = defaultdict(list)
    for way in quickest_s:
        if route.path(way[0], way[-1]):
            by_ends[frozenset((way[0], way[-1]))].append(way)
    slow = {
        way
        for ways in by_ends.values()
        for way in ways
        if _is_roundabout(way, min(ways, key=quickest_s.__getitem__), quickest_s, positions)
    }
    neighbours = {frozenset(edge) for edge in route.edges} & by_ends.keys()
    on_line = {station for ends in neighbours for way in by_ends[ends] if way not in slow for station in way}

    def calls_elsewhere(way: Way) -> bool:
        # Where no train shows what lies between two neighbours, nothing can be called another route.
        known = all(frozenset(edge) in neighbours for edge in pairwise(route.path(way[0], way[-1])))
        strange = sum(station not in on_line for station in way[1:-1])
        return known and strange >= _LEAST_STOPS_ELSEWHERE and 2 * strange > len(way) - 2

    return slow | {way for ways in by_ends.values() for way in ways if calls_elsewhere(way)}


def _is_roundabout(way: Way, quickest: Way, quickest_s: dict[Way, int], positions: Positions) -> bool:
    if len(way) == 2 or not set(way[1:-1]).isdisjoint(quickest):
        return False
    moving_s, direct_s = quickest_s[way] - _STOP_COSTS_S * (len(way) - 2), quickest_s[quickest]
    km, direct_km = length_km(way, positions), length_km(quickest, positions)
    is_longer = km is not None and direct_km is not None and km > _MUCH_LONGER * direct_km
    return moving_s > (_SLOWER if is_longer else _FAR_SLOWER) * direct_s


def slow_train_notices(
    journeys: Iterable[Journey], names: dict[Journey, str]
) -> Iterator[tuple[int, Notice]]:
    """Records show no unlisted stations, so there only its time gives such a train away."""
    legs = [
        (journey, course.corridor, path, journey.train.calls[start], journey.train.calls[end])
        for journey in journeys
        for course in journey.courses
        for (start, end), path in zip(pairwise(course.calls), course.paths, strict=True)
    ]
    slowest_s: dict[tuple[str, ...], int] = {}
    for _, _, path, start, end in legs:
        slowest_s[path] = max(slowest_s.get(path, 0), end.departure_s - start.departure_s)
    suspects: dict[tuple[int, str, Way], str] = {}
    for journey, corridor, path, start, end in legs:
        if len(path) > 2 and all(edge in slowest_s for edge in pairwise(path)):
            stopping_s = sum(slowest_s[edge] for edge in pairwise(path))
            if end.arrival_s - start.departure_s > _SUSPECT_SLOWNESS * stopping_s:
                name = names.get(journey, f"The train at {clock(start.departure_s)}")
                suspects.setdefault((corridor, journey.train.line, path), name)
    for (corridor, _, path), name in suspects.items():
        message = (
            f"{name} skips the stations from {path[0]} to {path[-1]}, yet is far slower than trains that "
            "stop. It may take another route, and is kept apart from the others all the same."
        )
        yield corridor, Notice("suspect_route", message)
