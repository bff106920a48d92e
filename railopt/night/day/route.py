"""The stations of a corridor, and the ways between them."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from railopt.errors import InputError

DIRECTIONS = ("forward", "reverse")


class Route:
    """A list of stations and its branches, all in forward order."""

    def __init__(self, stations: Sequence[str], branches: Sequence[Sequence[str]] = ()) -> None:
        _check_joined(stations, branches)
        self.edges = list(dict.fromkeys(edge for line in (stations, *branches) for edge in pairwise(line)))
        self._paths: dict[tuple[str, str], tuple[str, ...]] = {}
        self.stations = self._in_forward_order()
        for station in self.stations:
            self._find_paths_to(station)

    def direction(self, start: str, end: str) -> str | None:
        """None where a train would have to turn back to get from one to the other."""
        if (start, end) in self._paths:
            return "forward"
        return "reverse" if (end, start) in self._paths else None

    def path(self, start: str, end: str) -> tuple[str, ...]:
        """The stations from `start` to `end`, both included; of two ways, the one with fewer stations."""
        return self._paths[start, end] if (start, end) in self._paths else self._paths[end, start][::-1]

    def _in_forward_order(self) -> list[str]:
        sorter: TopologicalSorter[str] = TopologicalSorter()
        for start, end in self.edges:
            sorter.add(end, start)
        try:
            return list(sorter.static_order())
        except CycleError as error:
            raise InputError(
                f"the stations run in a circle ({', '.join(error.args[1])}); list each once, "
                "and write branches in the same direction as `stations`"
            ) from None

    def _find_paths_to(self, station: str) -> None:
        for previous in (start for start, end in self.edges if end == station):
            leading = [path for (_, end), path in self._paths.items() if end == previous]
            for path in ((previous,), *leading):
                known = self._paths.get((path[0], station))
                if known is None or len(path) + 1 < len(known):
                    self._paths[path[0], station] = (*path, station)


def _check_joined(stations: Sequence[str], branches: Sequence[Sequence[str]]) -> None:
    reached = set(stations)
    for branch in branches:
        if len(branch) < 2 or reached.isdisjoint(branch):
            raise InputError(
                f"the branch {list(branch)} needs two or more stations, one of them on the corridor"
            )
        reached.update(branch)
