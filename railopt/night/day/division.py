"""Divides a network into corridors: the lists of stations along which its trains run."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

import polars as pl

from railopt.config.corridor import Corridor, FoundCorridor
from railopt.config.file import Config
from railopt.errors import InputError
from railopt.ingest.schema import Timetable
from railopt.night.day.positions import SAME_STATION_KM, Positions, length_km
from railopt.night.day.sources import Sources
from railopt.night.day.stations import StationIndex, folded

Stations = tuple[str, ...]

_RECENT_DAYS = 28
# A junction at which the odd train is held is no station.
_LEAST_SHARE_STOPPING = 0.1
# A way that few trains take is a diversion, or a fault in the records.
_LEAST_SHARE_OF_COMMONEST = 0.02


def with_corridors(config: Config, sources: Sources, as_of: date | None = None) -> Config:
    if config.corridors:
        return config
    if not (corridors := divided(sources, as_of)):
        raise InputError(f"{config.path}: no train of its sources runs between two stations")
    return config.model_copy(update={"corridors": tuple(corridors)})


def divided(sources: Sources, as_of: date | None = None) -> list[Corridor]:
    """The busiest first. Lines that share a trunk each have all of it, so that every train there is seen."""
    trips = [
        _planned_trips(number, *each)
        for number, each in enumerate(zip(sources.timetables, sources.positions, strict=True))
    ]
    names: Counter[str] = Counter()
    corridors: list[Corridor] = []
    for stations in main_ways(pl.concat(trips) if trips else _recorded_trips(sources, as_of)):
        name = "-".join(re.findall(r"\w+", f"{stations[0]} {stations[-1]}".lower())) or "corridor"
        names[name] += 1
        corridors.append(
            FoundCorridor(name=name + (f"-{names[name]}" if names[name] > 1 else ""), stations=stations)
        )
    return corridors


def station_labels(station_names: pl.DataFrame, positions: Positions | None = None) -> dict[str, str]:
    """Each station's first name, which joins the platforms that share it. One with no clear name has none."""
    index = StationIndex(station_names)
    spoken = station_names.filter(pl.col("name").str.contains(r"\D"))
    names = dict(spoken.unique("station", keep="first").select("station", "name").iter_rows())

    def is_clear(station: str, name: str) -> bool:
        found = index.find([name])
        return station in found and all(
            folded(names.get(other, "")) == folded(name)
            and (length_km((station, other), positions or {}) or 0) <= SAME_STATION_KM
            for other in found
        )

    spellings = {folded(name): name for name in sorted(names.values())}
    return {station: spellings[folded(name)] for station, name in names.items() if is_clear(station, name)}


def _planned_trips(number: int, timetable: Timetable, positions: Positions) -> pl.DataFrame:
    calls = timetable.calls.select(
        pl.col("station").replace(station_labels(timetable.station_names, positions)),
        *("stops", "service"),
        trip=pl.format("{}/{}", pl.lit(number), "train"),
    )
    if timetable.calendar is None:
        return calls.drop("service").with_columns(runs=pl.lit(1, pl.UInt32))
    days = timetable.calendar.group_by("service").len("runs")
    return calls.join(days, on="service", maintain_order="left").drop("service")


def _recorded_trips(sources: Sources, as_of: date | None) -> pl.DataFrame:
    assert sources.scan_records is not None and sources.record_stations is not None
    day = pl.col("service_date")
    records = sources.scan_records(sources.record_stations["station"].unique().to_list())
    days = records.select(day.unique()).filter(day <= (as_of or date.max)).collect()["service_date"]
    times = pl.col("planned_arrival_s"), pl.col("planned_departure_s")
    return (
        records.filter(day.is_in(days.top_k(_RECENT_DAYS).implode()), pl.coalesce(times).is_not_null())
        .sort(day, "train", pl.coalesce(times), pl.coalesce(times[::-1]), "station")
        .select(
            pl.col("station").replace(station_labels(sources.record_stations)),
            "stops",
            trip=pl.format("{}/{}", day, "train"),
            runs=1,
        )
        .collect()
    )


def main_ways(calls: pl.DataFrame) -> list[Stations]:
    """`calls` has `trip`, `station`, `stops` and `runs`, the number of days, and is in running order."""
    ways: list[Stations] = []
    for way in _busiest_ways(calls):
        for number, earlier in enumerate(ways):
            if whole := _as_one(earlier, way) or _as_one(earlier, way[::-1]):
                ways[number] = whole
                break
        else:
            ways.append(way)
    return ways


def _as_one(earlier: Stations, way: Stations) -> Stations | None:
    """The earlier way with what the other adds to it, if that is only single halts, or more at its ends."""
    shared = [station for station in way if station in earlier]
    is_ring = earlier[0] == earlier[-1] or way[0] == way[-1]
    if is_ring or 2 * len(shared) <= len(way) or shared != [station for station in earlier if station in way]:
        return None
    own, theirs = ([-1, *map(each.index, shared), len(each)] for each in (earlier, way))
    whole: list[str] = []
    for gap, (ours, others) in enumerate(zip(pairwise(own), pairwise(theirs), strict=True)):
        between, added = earlier[ours[0] + 1 : ours[1]], way[others[0] + 1 : others[1]]
        if added and (between or (len(added) > 1 and 0 < gap < len(shared))):
            return None
        whole += [*between, *added, *shared[gap : gap + 1]]
    return tuple(whole)


def _busiest_ways(calls: pl.DataFrame) -> Iterator[Stations]:
    """Yield the ways of trains, each the one that carries most of the runs that the earlier ones leave."""
    ways = _ways(calls)
    least = max(ways.values(), default=0) * _LEAST_SHARE_OF_COMMONEST
    left: Counter[frozenset[str]] = Counter()
    for way, count in ways.items():
        for run in pairwise(way):
            left[frozenset(run)] += count
    carried = {way: _pairs_on(way, left) for way, count in sorted(ways.items()) if count >= least}
    while carried:
        best = max(carried, key=lambda way: (sum(left[pair] for pair in carried[way]), ways[way]))
        pairs = carried.pop(best)
        if any(left[pair] for pair in pairs):
            yield best
            for pair in pairs:
                left[pair] = 0


def _ways(calls: pl.DataFrame) -> Counter[Stations]:
    is_station = pl.col("stops").fill_null(True).mean().over("station") >= _LEAST_SHARE_STOPPING
    trips = calls.filter(is_station).group_by("trip").agg("station", pl.first("runs"))
    ways: Counter[Stations] = Counter()
    for stations, count in sorted(trips.group_by("station").agg(pl.sum("runs")).iter_rows()):
        for way in _between_turns(stations):
            ways[way[::-1] if way[::-1] in ways else way] += count
    return ways


def _between_turns(stations: Sequence[str]) -> Iterator[Stations]:
    """A way ends where the train turns back, or where it has come round a ring."""
    way: list[str] = []
    for station in stations:
        if way and station == way[-1]:
            continue
        if len(way) > 2 and station == way[0]:
            yield (*way, station)
            way = []
        elif station in way:
            yield tuple(way)
            way = way[-1:]
        way.append(station)
    if len(way) > 1:
        yield tuple(way)


def _pairs_on(way: Stations, runs: Counter[frozenset[str]]) -> set[frozenset[str]]:
    pairs = (frozenset((start, end)) for position, start in enumerate(way) for end in way[position + 1 :])
    return {pair for pair in pairs if pair in runs}
