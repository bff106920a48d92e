"""Propose corridors: the lists of stations along which most of a source's trains run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import polars as pl

from railopt.night.day.stations import StationIndex, folded

Stations = tuple[str, ...]

# A junction at which the odd train is held is no station.
_LEAST_SHARE_STOPPING = 0.1
# A way that few trains take is a diversion, or a fault in the records.
_LEAST_SHARE_OF_COMMONEST = 0.02
_LEAST_SHARE_NEW = 0.5


def station_labels(station_names: pl.DataFrame) -> dict[str, str]:
    """Each station's first name, which joins the platforms that share it. One with no clear name has none."""
    index = StationIndex(station_names)
    spoken = station_names.filter(pl.col("name").str.contains(r"\D"))
    names = dict(spoken.unique("station", keep="first").select("station", "name").iter_rows())

    def is_clear(station: str, name: str) -> bool:
        found = index.find([name])
        return station in found and all(folded(names.get(other, "")) == folded(name) for other in found)

    spellings = {folded(name): name for name in sorted(names.values())}
    return {station: spellings[folded(name)] for station, name in names.items() if is_clear(station, name)}


def busiest_routes(calls: pl.DataFrame) -> Iterator[Stations]:
    """Yield the ways of trains, each the one that carries most of the runs that the earlier ones leave.

    `calls` has `trip`, `station`, `stops` and `runs`, the number of days, and is in running order.
    """
    ways = _ways(calls)
    runs: Counter[frozenset[str]] = Counter()
    for way, count in ways.items():
        for start, end in pairwise(way):
            runs[frozenset((start, end))] += count
    least = max(ways.values(), default=0) * _LEAST_SHARE_OF_COMMONEST
    carried = {way: _pairs_on(way, runs) for way, count in sorted(ways.items()) if count >= least}
    left = runs.copy()
    while carried:
        best = max(carried, key=lambda way: (sum(left[pair] for pair in carried[way]), ways[way]))
        pairs = carried.pop(best)
        if sum(left[pair] for pair in pairs) > _LEAST_SHARE_NEW * sum(runs[pair] for pair in pairs):
            yield best
            for pair in pairs:
                left[pair] = 0


def _ways(calls: pl.DataFrame) -> Counter[Stations]:
    is_station = pl.col("stops").fill_null(True).mean().over("station") >= _LEAST_SHARE_STOPPING
    trips = calls.filter(is_station).group_by("trip").agg("station", pl.first("runs"))
    ways: Counter[Stations] = Counter()
    for stations, count in sorted(trips.group_by("station").agg(pl.sum("runs")).iter_rows()):
        way = _until_it_turns(stations)
        if len(way) >= 2:
            ways[way[::-1] if way[::-1] in ways else way] += count
    return ways


def _until_it_turns(stations: Sequence[str]) -> Stations:
    way: list[str] = []
    for station in stations:
        if station in way[:-1]:
            break
        if station not in way:
            way.append(station)
    return tuple(way)


def _pairs_on(way: Stations, runs: Counter[frozenset[str]]) -> list[frozenset[str]]:
    pairs = (frozenset((start, end)) for position, start in enumerate(way) for end in way[position + 1 :])
    return [pair for pair in pairs if pair in runs]
