"""A draft's own day and network, built as the reference's are, and where they are the same as those."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from math import inf

import numpy as np

from railopt.errors import InputError
from railopt.ingest.sheet import Sheet
from railopt.maths.model.network import Floats, Indices, Mask, Process
from railopt.night.day.area import joined
from railopt.night.day.day import Day
from railopt.night.day.links import Link, promised_links, with_rule_minima
from railopt.night.day.occupation import TrackOccupation
from railopt.night.day.slots import Seat, Slot, Slots, within
from railopt.night.day.trains import DAY_S, Course, Journey, Train, clock
from railopt.night.drafts.draft import Draft, Service
from railopt.night.drafts.pairing import calls_in_common, find_hosts, points_in_common, with_timed_passes
from railopt.night.problem.build import model_of_day
from railopt.night.problem.model import Model
from railopt.night.problem.rules import with_event_rule, with_process_rule
from railopt.night.problem.selection import Scope

_OF_ONE_VEHICLE = ("through", "turnaround")
_NO_RULES = dict.fromkeys(("events", "processes", "connections", "turnarounds", "protected", "budgets"), ())


@dataclass(frozen=True, eq=False)
class Drafted:
    """A draft in one problem. A train's *host* is the same train in the reference.

    `day` has the reference's links, as far as the draft has their trains. Each train is a slot by itself.
    """

    name: str
    file: str
    planned: date | None
    day: Day
    model: Model
    hosts: dict[Journey, Journey]
    train_hosts: dict[Train, Train]  # also of trains that make no journey
    same_event: Indices  # in the reference's model; -1 where there is none

    def is_kept(self, reference: Model) -> Mask:
        """The events that the reference has too, and as a stop if here, or else not."""
        kept: Mask = (self.same_event >= 0) & (self.model.stops == reference.stops[self.same_event])
        return kept


def first_events(model: Model) -> dict[Journey, int]:
    assert model.pattern is not None
    return model.pattern.first_events


def in_problem(draft: Draft, today: Day, reference: Model, as_of: date) -> Drafted | None:
    """None if the draft has no train there."""
    service, firsts = draft.service(today, reference, as_of), first_events(reference)
    running = [each for each in (*today.journeys, *today.passers) if each.train.dates & today.planned_date]
    running.sort(key=lambda each: each not in firsts)
    journeys, passers = _journeys(today, service.trains, service)
    if not any(is_in(today, reference, each) for each in journeys):
        return None
    hosts = find_hosts([*journeys, *passers], running)
    completed = {each.train: with_timed_passes(each, host) for each, host in hosts.items()}
    own = [completed.get(train, train) for train in service.trains]
    trains = [*own, *(() if isinstance(draft.content, Sheet) else _of_other_timetables(today, hosts))]
    if trains != service.trains:
        journeys, passers = _journeys(today, trains, service)
        hosts = find_hosts([*journeys, *passers], running)

    def is_simulated(journey: Journey) -> bool:
        if journey in hosts:
            return hosts[journey] in firsts
        return is_in(today, reference, journey) and within(today.area.settings.hours, journey.start_s)

    # Of two trains at one time, the first in this order leads, as it does today.
    place = {journey: firsts.get(host, inf) for journey, host in hosts.items()}
    simulated = sorted(filter(is_simulated, journeys), key=lambda each: place.get(each, inf))
    if not simulated:
        raise InputError(f"none of its trains sets out within {', '.join(today.area.settings.hours)}.")
    names = {each: _slot_name(today, each, hosts.get(each), service) for each in journeys}
    train_hosts = _train_hosts(today, trains, hosts)
    promised = promised_links(
        # What holds for a whole station is kept for the changes that can be made today.
        [each for each in service.promises if each.from_train and each.to_train],
        own,
        today.area.settings.min_dwell_s,
    )
    links = _links(today, reference, train_hosts, with_rule_minima(promised, today.area, names))
    tracks = today.tracks.for_other_trains(names)
    occupation = TrackOccupation(trains, [*journeys, *passers], tracks, links, today.planned_date)
    for key, section in occupation.sections.items():
        if (known := today.occupation.sections.get(key)) and known.is_guessed_single:
            section.crossing_s, section.is_guessed_single = known.crossing_s, True
    seats = {each: Seat(Slot([each], DAY_S, names[each]), 0, 0) for each in simulated}
    day = replace(
        today,
        trains=trains,
        journeys=journeys,
        passers=passers,
        simulated=simulated,
        twins={},
        slots=Slots(today.slots.period_s, [seat.slot for seat in seats.values()], seats),
        links=links,
        occupation=occupation,
        tracks=tracks,
    )
    model = _model(day)
    same_event = _same_events(model, hosts, firsts)
    model = _with_ties_in_order(day, model, np.append(reference.network.events.time_s, np.nan)[same_event])
    source = draft.source
    return Drafted(source.name, str(source.path), service.planned, day, model, hosts, train_hosts, same_event)


def is_in(day: Day, model: Model, journey: Journey) -> bool:
    """A corridor's two directions may be two problems."""
    parts = {(part.corridor, part.direction) for part in model.parts}
    ways = {(day.area.alignments[each.corridor].name, each.direction) for each in journey.courses}
    return len(day.area.alignments) > 1 or not parts.isdisjoint(ways)


def same_events(journey: Journey, host: Journey) -> Iterator[tuple[int, int]]:
    """By their places among the two journeys' events."""
    for own, theirs in calls_in_common(journey, host).items():
        for event, other in (2 * own - 1, 2 * theirs - 1), (2 * own, 2 * theirs):
            if 0 <= event < len(journey.points) and 0 <= other < len(host.points):
                yield event, other


def _journeys(today: Day, trains: list[Train], service: Service) -> tuple[list[Journey], list[Journey]]:
    """A train that calls where one does today takes the same route."""
    area = today.area
    courses: dict[tuple[str, ...], dict[Course, None]] = {_stations(each): {} for each in today.trains}
    for journey in (*today.journeys, *today.passers):
        courses[_stations(journey.train)] |= dict.fromkeys(journey.courses)
    journeys, passers = [], []
    for train in sorted(trains, key=lambda train: (train.times_s, train.line, train.calls[0].station)):
        if (stations := _stations(train)) not in courses:
            courses[stations] = dict.fromkeys(area.courses(stations, service.elsewhere))
        taken = [course for course in courses[stations] if area.takes(course.corridor, train.line)]
        journeys += [Journey(train, each) for each in joined(taken)]
        passers += [Journey(train, (course,)) for course in courses[stations] if course not in taken]
    return journeys, passers


def _stations(train: Train) -> tuple[str, ...]:
    return tuple(call.station for call in train.calls)


def _of_other_timetables(today: Day, hosts: dict[Journey, Journey]) -> list[Train]:
    """Where operators publish a timetable each, a draft stands only for those whose trains it has."""
    replaced = {listing.source for host in hosts.values() for listing in host.train.listings}
    return [
        train
        for train in (today.trains if replaced else ())
        if train.dates & today.planned_date and replaced.isdisjoint(each.source for each in train.listings)
    ]


def _slot_name(today: Day, journey: Journey, host: Journey | None, service: Service) -> str:
    """A new train is named as a slot would be, and one that is outside the slots today stays nameless."""
    if host is not None:
        return today.slots.seats[host].slot.name if host in today.slots.seats else ""
    period_s = today.slots.period_s
    time = clock(journey.start_s % period_s // 60 * 60)
    usual = f"{journey.train.line} {journey.shape[0][0]}{time[2:] if period_s <= 3600 else ' ' + time} (new)"
    return service.slot_names.get(journey.train, usual.strip())


def _train_hosts(today: Day, trains: list[Train], hosts: dict[Journey, Journey]) -> dict[Train, Train]:
    """Off the corridors, a train is known by its times or else by its id."""
    found = {journey.train: host.train for journey, host in hosts.items()}
    along = {journey.train for journey in (*today.journeys, *today.passers)}
    others = [each for each in today.trains if each.dates & today.planned_date and each not in along]
    by_times = {(each.line, _stations(each), each.times_s): each for each in others}
    by_id = {listing.id: each for each in others for listing in each.listings}
    for train in (each for each in trains if each not in found):
        if host := by_times.get(
            (train.line, _stations(train), train.times_s), by_id.get(train.listings[0].id)
        ):
            found[train] = host
    return found


def _links(today: Day, reference: Model, hosts: dict[Train, Train], promised: list[Link]) -> list[Link]:
    """Today's links hold for the draft too, unless it gives a vehicle another next train."""
    places = {
        (host, theirs): (train, own)
        for train, host in hosts.items()
        for own, theirs in points_in_common(train, host).items()
    }
    rostered = {
        end: link[1:5] for link in promised if link.kind in _OF_ONE_VEHICLE for end in (link[1:3], link[3:5])
    }
    links = {(link.is_tie, *link[1:5]): link for link in promised}
    for link in (*today.links, *_links_of_rules(today, reference)):
        if link[1:3] in places and link[3:5] in places:
            ends = *places[link[1:3]], *places[link[3:5]]
            if link.kind not in _OF_ONE_VEHICLE or {rostered.get(ends[:2]), rostered.get(ends[2:])} <= {
                None,
                ends,
            }:
                links[link.is_tie, *ends] = Link(link.kind, *ends, link.min_s)
    return list(links.values())


def _links_of_rules(today: Day, reference: Model) -> Iterator[Link]:
    processes, stated = reference.network.processes, {link[1:5]: link for link in today.links}
    places = _places(reference)
    for process in np.flatnonzero(np.isin(processes.kind, ("connection", "turnaround"))):
        ends = *places[processes.from_event[process]], *places[processes.to_event[process]]
        if ends not in stated or stated[ends].kind == "transfer":
            yield Link(str(processes.kind[process]), *ends, float(processes.min_s[process]))


def _model(day: Day) -> Model:
    """With the rules for weights and minimum times, as far as they still apply to anything."""
    alignments = day.area.alignments
    bare = tuple(replace(each, corridor=each.corridor.model_copy(update=_NO_RULES)) for each in alignments)
    model, _ = model_of_day(replace(day, area=replace(day.area, alignments=bare)))
    for each in alignments:
        scope = Scope(model, each.name, each.labels, each.route)
        for event_rule in each.corridor.events:
            with suppress(InputError):
                model = with_event_rule(model, scope, event_rule)
        for process_rule in each.corridor.processes:
            with suppress(InputError):
                model = with_process_rule(model, scope, process_rule)
    # It is only operated. What an optimiser and its messages need would be most of its size.
    model = model.only(np.ones_like(model.stops), model.network.processes.kind != "sync")
    nameless = np.full(len(model.holder), "")
    return replace(model, network=model.network.with_processes(id=nameless), holder=nameless)


def _with_ties_in_order(day: Day, model: Model, today_s: Floats) -> Model:
    """Of two trains that the draft puts on one track at one time, one has to wait."""
    processes, rows = model.network.processes, {}
    known = set(zip(processes.from_event.tolist(), processes.to_event.tolist(), strict=True))
    events = {place: event for event, place in _places(model).items()}
    for section in (each for each in day.occupation.sections.values() if each.corridor is not None):
        for passages in zip(*((each.enters, each.leaves) for each in section.occupations), strict=True):
            order = sorted(
                (passage.time_s, each.enters.time_s, each.leaves.time_s, event, passage.headway_s)
                for each, passage in zip(section.occupations, passages, strict=True)
                if passage.is_timed
                and not each.overnight
                and (event := events.get((each.train, passage.before))) is not None
            )
            for (time_s, *_, start, headway_s), (next_s, *_, end, _) in pairwise(order):
                if time_s == next_s and today_s[start] != today_s[end] and (start, end) not in known:
                    rows[start, end] = Process("", "headway", start, end, 0, headway_s)
    return model.with_processes_added(list(rows.values()), "configured", [""] * len(rows)) if rows else model


def _places(model: Model) -> dict[int, tuple[Train, int]]:
    """The train and point of each event."""
    return {
        first + number: (journey.train, point)
        for journey, first in first_events(model).items()
        for number, point in enumerate(journey.points)
    }


def _same_events(model: Model, hosts: dict[Journey, Journey], host_firsts: dict[Journey, int]) -> Indices:
    same = np.full(len(model.stops), -1)
    for journey, first in first_events(model).items():
        for own, theirs in same_events(journey, hosts[journey]) if journey in hosts else ():
            same[first + own] = host_firsts[hosts[journey]] + theirs
    return same
