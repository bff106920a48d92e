"""The stations of a corridor, and the ways between them."""

from collections import Counter
from collections.abc import Collection, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from railopt.errors import InputError

DIRECTIONS = ("forward", "reverse")

# A station, and how often the list has named it before: a ring or a loop comes to one station twice.
_Place = tuple[str, int]
# A train is taken to go straight on unless that passes this many more stations than turning back.
_COST_OF_TURNING = 4


class Leg(NamedTuple):
    """From one listed station of a train to its next. `path` has both, and all that it passes."""

    direction: str
    path: tuple[str, ...]
    from_place: _Place
    to_place: _Place

    def follows(self, before: "Leg | None") -> bool:
        return before is not None and (before.to_place, before.direction) == (self.from_place, self.direction)


class Route:
    """A list of stations and its branches, all in forward order."""

    def __init__(self, stations: Sequence[str], branches: Sequence[Sequence[str]] = ()) -> None:
        _check_joined(stations, branches)
        self.ends = stations[0], stations[-1]
        lines = [_as_places(stations), *([(station, 0) for station in branch] for branch in branches)]
        edges = list(dict.fromkeys(edge for line in lines for edge in pairwise(line)))
        self.edges = list(dict.fromkeys((start[0], end[0]) for start, end in edges))
        self._legs: dict[tuple[str, str], list[Leg]] = {}
        paths_to: dict[_Place, dict[_Place, tuple[str, ...]]] = {}
        for place in _in_forward_order(edges):
            paths = paths_to[place] = {}
            for previous in (start for start, end in edges if end == place):
                for origin, path in {previous: (previous[0],), **paths_to[previous]}.items():
                    if origin not in paths or len(path) + 1 < len(paths[origin]):
                        paths[origin] = (*path, place[0])
            for origin, path in paths.items():
                for leg in Leg("forward", path, origin, place), Leg("reverse", path[::-1], place, origin):
                    self._legs.setdefault((leg.path[0], leg.path[-1]), []).append(leg)
        self.stations = list(dict.fromkeys(station for station, _ in paths_to))

    def path(self, start: str, end: str) -> tuple[str, ...]:
        """The shortest way, with both ends. Empty where a train would have to turn back."""
        return min((leg.path for leg in self._legs.get((start, end), ())), key=len, default=())

    def legs(self, stations: Sequence[str], elsewhere: Collection[int] = ()) -> list[Leg | None]:
        """The likeliest way of a train through these stations; None where it leaves the corridor.

        `elsewhere` numbers the legs that are known to take another route.
        """
        ways: list[tuple[int, list[Leg | None]]] = [(0, [])]
        for number, ends in enumerate(pairwise(stations)):
            legs: Sequence[Leg | None] = (
                () if number in elsewhere or ends[0] == ends[1] else self._legs.get(ends, ())
            )
            ways = [
                min(
                    ((cost + _cost(way, leg), [*way, leg]) for cost, way in ways),
                    key=lambda candidate: candidate[0],
                )
                for leg in legs or [None]
            ]
        return min(ways, key=lambda candidate: candidate[0])[1]


def _cost(way: list[Leg | None], leg: Leg | None) -> int:
    if leg is None:
        return 0
    turns = bool(way) and way[-1] is not None and not leg.follows(way[-1])
    return len(leg.path) + _COST_OF_TURNING * turns


def _as_places(stations: Sequence[str]) -> list[_Place]:
    if twice := next((start for start, end in pairwise(stations) if start == end), None):
        raise InputError(f"the station {twice!r} is listed twice in a row")
    seen: Counter[str] = Counter()
    places = []
    for station in stations:
        places.append((station, seen[station]))
        seen[station] += 1
    return places


def _in_forward_order(edges: list[tuple[_Place, _Place]]) -> list[_Place]:
    sorter: TopologicalSorter[_Place] = TopologicalSorter()
    for start, end in edges:
        sorter.add(end, start)
    try:
        return list(sorter.static_order())
    except CycleError as error:
        raise InputError(
            f"the branches run in a circle ({', '.join(station for station, _ in error.args[1])}); write "
            "them in the same direction as `stations`, and a ring as `stations` that end where they begin"
        ) from None


def _check_joined(stations: Sequence[str], branches: Sequence[Sequence[str]]) -> None:
    reached = set(stations)
    for branch in branches:
        if len(branch) < 2 or reached.isdisjoint(branch):
            raise InputError(
                f"the branch {list(branch)} needs two or more stations, one of them on the corridor"
            )
        reached.update(branch)
