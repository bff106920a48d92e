"""The trains of a direction, and its stations laid out along a line."""

from dataclasses import dataclass
from itertools import groupby, pairwise

from railopt.report.results import Direction, StoredRow
from railopt.report.wording import isolated

# The stations of an unbranched piece of railway in running order, with their running times from the start.
Branch = dict[str, float]


@dataclass(frozen=True)
class Line:
    """The main line first, then each branch with its junction. A network is seen along its longest train."""

    branches: list[Branch]
    along_train: str | None = None

    @property
    def order(self) -> dict[str, int]:
        stations = dict.fromkeys(station for branch in self.branches for station in branch)
        return {station: place for place, station in enumerate(stations)}


def journeys_of(direction: Direction) -> list[list[StoredRow]]:
    """The events of each train along its runs and dwells, with times that go on rising past the period.

    A network may list events in any order, start again from 0 in a new cycle, and give two journeys one name.
    """
    unvisited = {event["event_id"]: event for event in direction.tables["timetable"]}
    onward = {
        process["from_event"]: (process["to_event"], process["cycle_offset"] * direction.period_s)
        for process in direction.tables["processes"]
        if process["kind"] in ("run", "dwell") and process["from_event"] in unvisited
    }
    reached = {event_id for event_id, _ in onward.values()}
    journeys = []
    # Origins first; what is left runs in a ring.
    for event_id in sorted(unvisited, key=reached.__contains__):
        journey, later_s = [], 0
        while event := unvisited.pop(event_id, None):
            journey.append(
                event | {column: event[column] + later_s for column in ("reference_s", "optimized_s")}
            )
            event_id, step_s = onward.get(event_id, (None, 0))
            later_s += step_s
        if journey:
            journeys.append(journey)
    return sorted(journeys, key=lambda journey: (journey[0]["train"], journey[0]["position"]))


def line_of(direction: Direction) -> Line:
    stations = sorted(direction.tables["corridor_stations"], key=lambda station: station["position"])
    if stations:
        return Line(sorted(_branches(stations), key=len, reverse=True))
    longest = max(journeys_of(direction), key=lambda journey: len(_route(journey)), default=[])
    return Line([_route(longest)], along_train=longest[0]["train"] if longest else None)


def ends(direction: Direction) -> str:
    """Such as "Hlm → Mt, Hrl"."""
    stations = direction.tables["corridor_stations"]
    if not stations:
        return "whole network"
    passed = {previous for station in stations for previous in station["previous_stations"]}
    starts = [station["station"] for station in stations if not station["previous_stations"]]
    termini = [station["station"] for station in stations if station["station"] not in passed]
    if not (starts and termini):
        first, second = (isolated(station["station"]) for station in stations[:2])
        return f"{first} → {second} and round the loop"
    return f"{', '.join(map(isolated, starts))} → {', '.join(map(isolated, termini))}"


def _branches(stations: list[StoredRow]) -> list[Branch]:
    pieces = [[stations[0]]]
    for before, station in pairwise(stations):
        if before["station"] not in station["previous_stations"]:
            pieces.append([])
        pieces[-1].append(station)
    branches = []
    for piece in pieces:
        others = [other for other in stations if other not in piece]
        leaves_from = [other for other in others if other["station"] in piece[0]["previous_stations"]][:1]
        joins_at = [other for other in others if piece[-1]["station"] in other["previous_stations"]][:1]
        whole = [*leaves_from, *piece, *(joins_at if joins_at != leaves_from else [])]
        branches.append([station["station"] for station in whole])
    # The section that closes a ring or a loop is drawn as a branch of its own.
    drawn = {section for branch in branches for section in pairwise(branch)}
    sections = ((start, end["station"]) for end in stations for start in end["previous_stations"])
    branches += [list(section) for section in sections if section not in drawn]
    along_s = {station["station"]: station["running_time_s"] for station in stations}
    return [{station: along_s[station] for station in branch} for branch in branches]


def _route(events: list[StoredRow]) -> Branch:
    """Up to where the train first comes back to a station."""
    route: Branch = {}
    for station, visit in groupby(events, key=lambda event: event["station"]):
        if station in route:
            break
        route[station] = next(visit)["reference_s"]
    return route
