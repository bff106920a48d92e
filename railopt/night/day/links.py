"""What ties two trains together: they are one train, share a vehicle, or make a connection."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from railopt.config.corridor import Corridor
from railopt.config.rules import LinkRule
from railopt.night.day.area import Area
from railopt.night.day.tracks import Tracks
from railopt.night.day.trains import Journey, Train

# A vehicle that stands longer, or goes back the way it came, makes a turnaround and not a through train.
_LONGEST_THROUGH_STOP_S = 600
# Where the source states no minimum, the planned time is kept up to this much.
_SAFE_S = {"turnaround": 600, "timed": 180, "minimum": 180}
# A change that waits longer than this beyond its minimum is not one that the timetable was made for.
_LONGEST_WAIT_S = 900
_PRECEDENCE = ("through", "turnaround", "block", "timed", "minimum")


class Promise(NamedTuple):
    """A row of a timetable's LINKS, or two successive trains of a block."""

    source: int
    kind: str
    from_train: str | None = None
    to_train: str | None = None
    from_line: str | None = None
    to_line: str | None = None
    from_station: str | None = None
    to_station: str | None = None
    min_s: float | None = None


class Link(NamedTuple):
    """The second point comes at least `min_s` after the first. Those of portions and twins move as one."""

    kind: str  # through, turnaround, connection, transfer (for which no train waits), coupled or twin
    from_train: Train
    from_point: int
    to_train: Train
    to_point: int
    min_s: float = 0

    @property
    def planned_s(self) -> int:
        return self.to_train.times_s[self.to_point] - self.from_train.times_s[self.from_point]

    @property
    def is_tie(self) -> bool:
        return self.kind in ("coupled", "twin")

    @property
    def station(self) -> str:
        return self.from_train.calls[self.from_point // 2].station


def promised_links(promises: Sequence[Promise], trains: Sequence[Train], min_dwell_s: float) -> list[Link]:
    """None asks more than the reference gives. What a source states of two trains overrides their block."""
    by_id = {listing[:2]: train for train in trains for listing in train.listings}
    calls_at = defaultdict(list)
    for train in trains if promises else ():
        for number, call in enumerate(train.calls):
            if call.stops:
                calls_at[call.station].append((train, number))
    links: dict[tuple[object, ...], Link] = {}
    for promise in sorted(promises, key=lambda each: (_PRECEDENCE.index(each.kind), each.from_train is None)):
        before, after = (
            by_id.get((promise.source, id_ or "")) for id_ in (promise.from_train, promise.to_train)
        )
        if (promise.from_train and not before) or (promise.to_train and not after):
            continue
        if promise.kind in ("timed", "minimum"):
            ends = zip((before, after), (promise.from_line, promise.to_line), promise[6:8], strict=True)
            found = list(_changes(promise, *(_calls(*end, calls_at) for end in ends)))
        else:
            found = [_of_one_vehicle(promise, before, after, min_dwell_s)] if before and after else []
        for link in found:
            if link.planned_s >= 0:
                link = link._replace(min_s=min(link.min_s, link.planned_s))
                known = links.setdefault(link[1:5], link)
                if known.kind in ("connection", "transfer") and link.kind in ("connection", "transfer"):
                    links[link[1:5]] = known._replace(min_s=max(known.min_s, link.min_s))
    return list(links.values())


def _of_one_vehicle(promise: Promise, before: Train, after: Train, min_dwell_s: float) -> Link:
    arrival, departure = len(before.calls) - 1, 0
    for number, call in enumerate(before.calls[1:], start=1):
        arrival = number if call.station == promise.from_station else arrival
    for number, call in reversed(list(enumerate(after.calls[:-1]))):
        departure = number if call.station == promise.to_station else departure
    link = Link("through", before, 2 * arrival, after, 2 * departure + 1)
    came_by = {call.station for call in before.calls[1 : arrival + 1] or before.calls} | {
        before.calls[0].station
    }
    is_ring = (
        before.calls[0].station == link.station
        and before.calls[arrival - 1][0] != after.calls[departure + 1][0]
    )
    reverses = after.calls[departure + 1].station in came_by and not is_ring
    moves_empty = link.station != after.calls[departure].station
    if promise.kind == "turnaround" or (
        promise.kind == "block" and (reverses or moves_empty or link.planned_s > _LONGEST_THROUGH_STOP_S)
    ):
        unstated_s = link.planned_s if moves_empty else _SAFE_S["turnaround"]
        return link._replace(kind="turnaround", min_s=unstated_s if promise.min_s is None else promise.min_s)
    is_kept = reverses or before.calls[arrival].keeps_dwell or after.calls[departure].keeps_dwell
    return link._replace(min_s=link.planned_s if is_kept else max(min_dwell_s, promise.min_s or 0))


def _calls(
    train: Train | None, line: str | None, station: str | None, calls_at: dict[str, list[tuple[Train, int]]]
) -> list[tuple[Train, int]]:
    there = calls_at.get(station or "", [])
    return [(each, call) for each, call in there if train in (None, each) and line in (None, each.line)]


def _changes(
    promise: Promise, arrivals: list[tuple[Train, int]], departures: list[tuple[Train, int]]
) -> Iterator[Link]:
    """A promise for a whole station or line holds for the changes that can be made today, and lead onward."""
    is_named = promise.from_train is not None and promise.to_train is not None
    kind = "connection" if is_named or promise.kind == "timed" else "transfer"
    leaving = sorted(
        (
            (train.calls[call].departure_s, train, call)
            for train, call in departures
            if call < len(train.calls) - 1
        ),
        key=lambda each: each[0],
    )
    min_s = _SAFE_S[promise.kind] if promise.min_s is None else promise.min_s
    for feeder, arrival in ((train, call) for train, call in arrivals if call > 0):
        ready_s = feeder.calls[arrival].arrival_s + (0 if is_named else promise.min_s or 0)
        reached = {call.station for call in feeder.calls}
        for departure_s, train, call in leaving[bisect_left(leaving, ready_s, key=lambda each: each[0]) :]:
            if not is_named and departure_s > ready_s + _LONGEST_WAIT_S:
                break
            leads_onward = is_named or any(each.station not in reached for each in train.calls[call + 1 :])
            if train is not feeder and train.dates & feeder.dates and leads_onward:
                yield Link(kind, feeder, 2 * arrival, train, 2 * call + 1, min_s)


def with_rule_minima(links: list[Link], area: Area, slot_names: dict[Journey, str]) -> list[Link]:
    """A planner's minimum for a stop, a turnaround or a connection overrides the source's."""
    slots = {journey.train: name for journey, name in slot_names.items()}

    def is_among(train: Train, chosen: tuple[str, ...]) -> bool:
        return not chosen or train.line in chosen or slots.get(train) in chosen

    for each in area.alignments:
        for kind, rule in _link_rules(each.corridor):
            links = [
                link._replace(min_s=min(rule.min_s, link.planned_s))
                if (link.kind, link.station) == (kind, each.labels.get(rule.station))
                and is_among(link.from_train, rule.from_trains)
                and is_among(link.to_train, rule.to_trains)
                else link
                for link in links
            ]
    return links


def _link_rules(corridor: Corridor) -> Iterator[tuple[str, LinkRule]]:
    for stop in corridor.processes:
        station = stop.from_station or stop.to_station
        if stop.kind == "dwell" and station and stop.min_s is not None:
            yield "through", LinkRule(station=station, from_trains=stop.trains, min_s=stop.min_s)
    yield from (("turnaround", rule) for rule in corridor.turnarounds)
    yield from (("connection", rule) for rule in corridor.connections)


def coupled_links(trains: Iterable[Train], journeys: Iterable[Journey], tracks: Tracks) -> list[Link]:
    """Two trains that leave one station on one track at one time, and reach the next that they share at one
    time, are portions of one."""
    track = {
        (journey.train, call): tracks.track_of(journey, *path[:2])
        for journey in journeys
        for course in journey.courses
        for (start, end), path in zip(pairwise(course.calls), course.paths, strict=True)
        for call in range(start, end)
    }
    leaving = defaultdict(list)
    for train in trains:
        for number, call in enumerate(train.calls[:-1]):
            leaving[call.station, call.departure_s, track.get((train, number), "main")].append(
                (train, number)
            )
    links = []
    for together in leaving.values():
        for (one, start), (other, other_start) in combinations(together, 2):
            onward = {
                call.station: n for n, call in reversed(list(enumerate(other.calls))) if n > other_start
            }
            end = next((n for n in range(start + 1, len(one.calls)) if one.calls[n].station in onward), None)
            if end is not None and one is not other and one.dates & other.dates:
                arrivals = Link("coupled", one, 2 * end, other, 2 * onward[one.calls[end].station])
                if arrivals.planned_s == 0:
                    links += [Link("coupled", one, 2 * start + 1, other, 2 * other_start + 1), arrivals]
    return list(dict.fromkeys(links))


def couplings(links: Iterable[Link]) -> set[tuple[Train, int]]:
    """The calls at which portions join or part: they share one of the call's two times, but not the other."""
    shared = {link[1:5] for link in links if link.kind == "coupled"}
    return {
        call
        for one, point, other, other_point in shared
        if (one, point ^ 1, other, other_point ^ 1) not in shared
        and (
            one.times_s[point ^ 1] != other.times_s[other_point ^ 1]
            or not _go_alike(one, point, other, other_point)
        )
        for call in ((one, point // 2), (other, other_point // 2))
    }


def _go_alike(one: Train, point: int, other: Train, other_point: int) -> bool:
    """Whether both have the same station on the side of a call where they are not known to be coupled."""
    way = -1 if point % 2 else 1
    sides = (
        train.calls[call].station if 0 <= (call := at // 2 + way) < len(train.calls) else None
        for train, at in ((one, point), (other, other_point))
    )
    return len(set(sides)) == 1
