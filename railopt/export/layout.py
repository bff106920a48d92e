"""A stored corridor's stations and tracks, and where those stations are in each source."""

from dataclasses import dataclass

from railopt.errors import InputError
from railopt.export.stored import StoredProposal
from railopt.night.day.route import Route
from railopt.night.problem.sources import Placement, Sources
from railopt.night.problem.tracks import Tracks, under_labels


@dataclass(frozen=True, eq=False)
class Layout:
    """`along_s` is the typical running time to each station, which stands in for its distance."""

    route: Route
    placement: Placement
    tracks: Tracks
    headway_s: float
    along_s: dict[str, float]


def layout_of(proposal: StoredProposal, sources: Sources) -> Layout:
    """Stations are found anew, as the job finds them, since a newer feed may give them other ids."""
    config = proposal.config
    corridor = next(each for each in config.corridors if each.name == proposal.corridor)
    route = Route(corridor.stations, corridor.branches)
    try:
        placement = sources.place(route.stations, config.aliases)
    except InputError as error:
        raise InputError(f"corridor {corridor.name!r}: {error}") from None
    sections = [under_labels(each, placement.labels) for each in corridor.sections]
    stations = proposal.tables["corridor_stations"]
    one_way = stations.filter(direction=stations["direction"][0])
    along_s = dict(one_way.select("station", "running_time_s").iter_rows())
    return Layout(route, placement, Tracks(route, sections), config.settings_of(corridor).headway_s, along_s)
