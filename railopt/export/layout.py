"""A stored corridor's stations and tracks, and where those stations are in a timetable."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from railopt.corridor.route import Route
from railopt.corridor.selection import StationLabels
from railopt.corridor.stations import StationIndex, with_aliases
from railopt.corridor.tracks import Tracks
from railopt.export.stored import StoredProposal
from railopt.ingest.schema import Timetable


@dataclass(frozen=True, eq=False)
class Layout:
    """`along_s` is the typical running time to each station, which stands in for its distance."""

    route: Route
    tracks: Tracks
    headway_s: float
    along_s: dict[str, float]


def layout_of(proposal: StoredProposal, timetables: Sequence[Timetable]) -> Layout:
    corridor = next(each for each in proposal.config.corridors if each.name == proposal.corridor)
    route = Route(corridor.stations, corridor.branches)
    names = {label: with_aliases(label, proposal.config.aliases.stations) for label in route.stations}
    for timetable in timetables:
        index = StationIndex(timetable.station_names)
        for station, label in labels_in(timetable, proposal).items():
            names[label] += index.names([station])
    labels = StationLabels(names)
    sections = [
        section.model_copy(update={"from_station": start, "to_station": end})
        for section in corridor.sections
        if (start := labels.get(section.from_station)) and (end := labels.get(section.to_station))
    ]
    along_s = dict(_stations(proposal).select("station", "running_time_s").iter_rows())
    return Layout(route, Tracks(route, sections), proposal.config.settings_of(corridor).headway_s, along_s)


def labels_in(timetable: Timetable, proposal: StoredProposal) -> dict[str, str]:
    """Go by name where that works, since a newer feed may have other ids; else by the ids of the run."""
    index = StationIndex(timetable.station_names)
    known = set(timetable.station_names["station"])
    labels: dict[str, str] = {}
    for station in _stations(proposal).iter_rows(named=True):
        by_name = index.find(with_aliases(station["station"], proposal.config.aliases.stations))
        stored = known.intersection([*station["timetable_ids"], *station["record_ids"]])
        same = stored.issuperset(by_name)
        labels |= dict.fromkeys(sorted(stored) if same else by_name, station["station"])
    return labels


def _stations(proposal: StoredProposal) -> pl.DataFrame:
    stations = proposal.tables["corridor_stations"]
    return stations.filter(direction=stations["direction"].min())
