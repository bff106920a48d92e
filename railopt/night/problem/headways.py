"""Keeps trains apart, and in the reference order, at both ends of every section and on every date.

Successive trains of the simulated day hand delay on. Any other pair near enough to matter binds the plan.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from railopt.errors import some
from railopt.night.day.day import Noted
from railopt.night.day.occupation import Occupation, Passage, TrackSection
from railopt.night.day.trains import Train, clock
from railopt.night.problem.builder import Builder
from railopt.notices import Notice


class _End(NamedTuple):
    """A train entering or leaving a section."""

    occupation: Occupation
    passage: Passage
    movers: list[int]
    events: tuple[int, int] | None  # before and after, if it is simulated there

    @property
    def train(self) -> Train:
        return self.occupation.train


def add_headways(builder: Builder) -> list[Noted]:
    occupation = builder.day.occupation
    overtakings: dict[frozenset[Train], int] = {}
    crossings: dict[tuple[int, str], None] = {}
    for section in occupation.sections.values():
        entering, leaving = (_ends(builder, section, enters) for enters in (True, False))
        for ends in entering, leaving:
            _follow(builder, ends)
        simulated = [each.occupation for each in entering if each.events]
        if section.corridor is not None:
            overtakings |= dict.fromkeys(_overtakings(simulated), section.corridor)
        if (opposite := occupation.opposite(section)) and section.crossing_s is not None:
            opposing = _ends(builder, opposite, True)
            if section.is_guessed_single:  # A guess binds the plan, and passes no delay on.
                opposing = [end._replace(events=None) for end in opposing]
            for one, other in _clear_single_track(builder, leaving, opposing, section.crossing_s):
                by_estimate = (
                    "" if one.passage.is_timed and other.passage.is_timed else " (by an interpolated time)"
                )
                names = f"{_name(builder, one.train)} and {_name(builder, other.train)}{by_estimate}"
                crossings[section.corridor or 0, f"{names} between {section.start} and {section.end}"] = None
    journeys = {journey.train: journey for journey in builder.day.simulated}
    for pair in occupation.side_by_side:
        if all(train in journeys for train in pair):
            overtakings.setdefault(pair, min(journeys[train].courses[0].corridor for train in pair))
    return list(_notices(builder, overtakings, list(crossings)))


def _ends(builder: Builder, section: TrackSection, enters: bool) -> list[_End]:
    ends = []
    for each in section.occupations:
        passage, train = each.enters if enters else each.leaves, each.train
        before, after = (builder.simulated.get((train, point)) for point in (passage.before, passage.after))
        is_simulated = section.corridor is not None and not each.overnight
        events = (before, after) if is_simulated and before is not None and after is not None else None
        ends.append(_End(each, passage, builder.movers(train, passage.before, passage.after), events))
    return sorted(
        ends,
        key=lambda end: (
            end.passage.time_s,
            end.occupation.enters.time_s,
            end.occupation.leaves.time_s,
            end.events or (),
        ),
    )


def _follow(builder: Builder, ends: list[_End]) -> None:
    simulated = [end for end in ends if end.events]
    # An untimed train in between would not hand one timed train's delay on to the next.
    for chain in simulated, [end for end in simulated if end.passage.is_timed]:
        for leader, follower in pairwise(chain):
            if _share_the_place(builder, leader, follower):
                _hand_on(builder, leader, follower, leader.passage.headway_s)
    for place, leader in enumerate(ends):
        for follower in _near(builder, leader, ends, place + 1, leader.passage.headway_s):
            is_implied = (
                leader.events and follower.events and leader.passage.is_timed and follower.passage.is_timed
            )
            if not is_implied and _share_the_place(builder, leader, follower):
                _keep_apart(builder, leader, follower, leader.passage.headway_s)


def _near(builder: Builder, leader: _End, ends: Sequence[_End], first: int, least_s: float) -> Iterator[_End]:
    for place in range(first, len(ends)):
        follower = ends[place]
        if follower.passage.time_s - leader.passage.time_s >= least_s + builder.reach_s:
            return
        if follower.train is not leader.train and leader.occupation.dates & follower.occupation.dates:
            yield follower


def _share_the_place(builder: Builder, leader: _End, follower: _End) -> bool:
    """False where their order and distance there are not known, or follow from those elsewhere."""
    if leader.passage.is_timed and follower.passage.is_timed:
        return True
    pair, occupation = frozenset((leader.train, follower.train)), builder.day.occupation
    between = (
        [end.train.calls[point // 2].station for point in end.passage[1:3]] for end in (leader, follower)
    )
    return (
        next(between) != next(between)
        and pair not in occupation.coupled
        and pair not in occupation.side_by_side
    )


def _hand_on(builder: Builder, leader: _End, follower: _End, least_s: float) -> None:
    assert leader.events and follower.events
    start, end = leader.events[0], follower.events[1]
    gap_s = follower.passage.time_s - leader.passage.time_s
    is_coupled = frozenset((leader.train, follower.train)) in builder.day.occupation.coupled
    if not (leader.passage.is_timed and follower.passage.is_timed) or is_coupled:
        least_s = builder.events[end].time_s - builder.events[start].time_s - max(gap_s - least_s, 0)
    builder.link("headway", start, end, least_s, "configured", _holder(builder, leader, follower))


def _keep_apart(builder: Builder, leader: _End, follower: _End, least_s: float) -> None:
    """A time between two events moves with both, so the buffer must hold for each of them."""
    buffer_s = max(follower.passage.time_s - leader.passage.time_s - least_s, 0)
    at_halts = ((end.train, end.passage.before) for end in (leader, follower))
    in_step = all(
        len(end.movers) == 2 and end.passage.is_timed for end in (leader, follower)
    ) and builder.halt_alike(*at_halts)
    pairs = (
        zip(leader.movers, follower.movers, strict=True)
        if in_step
        else product(leader.movers, follower.movers)
    )
    holder = _holder(builder, leader, follower)
    for start, end in pairs:
        builder.keep(start, end, buffer_s, holder)


def _holder(builder: Builder, *ends: _End) -> str:
    fixed = next((end.train for end in ends if not builder.moves(end.train)), None)
    if fixed is None:
        return ""
    day = builder.day
    other_day = "" if fixed.dates & day.planned_date else ", on other days"
    first = fixed.calls[0]
    return f"train {fixed.name_on(day.planned_date)} ({first.station} {clock(first.departure_s)}{other_day})"


def _overtakings(entering: Sequence[Occupation]) -> Iterator[frozenset[Train]]:
    timed = [each for each in entering if each.enters.is_timed and each.leaves.is_timed]
    for leader, follower in pairwise(timed):
        if leader.enters.time_s < follower.enters.time_s and follower.leaves.time_s < leader.leaves.time_s:
            yield frozenset((leader.train, follower.train))


def _clear_single_track(
    builder: Builder, leaving: list[_End], opposing: list[_End], crossing_s: float
) -> Iterator[tuple[_End, _End]]:
    """Let each train leave before an opposing one enters. Yields the simulated pairs that meet on the way."""
    first = 0
    for leader in sorted(leaving, key=lambda end: end.occupation.enters.time_s):
        while first < len(opposing) and opposing[first].passage.time_s < leader.occupation.enters.time_s:
            first += 1
        for follower in _near(builder, leader, opposing, first, crossing_s):
            if follower.passage.time_s >= leader.passage.time_s:
                _keep_apart(builder, leader, follower, crossing_s)
            elif leader.events and follower.events:
                yield leader, follower
        simulated = (
            end for end in opposing[first:] if end.events and end.passage.time_s >= leader.passage.time_s
        )
        if leader.events and (follower_ := next(simulated, None)) and follower_.train is not leader.train:
            _hand_on(builder, leader, follower_, crossing_s)


def _name(builder: Builder, train: Train) -> str:
    return builder.day.slot_names.get(train) or train.name_on(builder.day.planned_date)


def _notices(
    builder: Builder, overtakings: dict[frozenset[Train], int], crossings: list[tuple[int, str]]
) -> Iterator[Noted]:
    for corridor in sorted(set(overtakings.values())):
        pairs = {
            " and ".join(sorted(_name(builder, train) for train in pair))
            for pair, own in overtakings.items()
            if own == corridor
        }
        message = (
            f"Trains change order away from any listed station: {some(sorted(pairs), 3)}. "
            "List the station where that happens, or declare a section with more tracks."
        )
        yield corridor, Notice("overtaking_on_open_line", message)
    for corridor in sorted({corridor for corridor, _ in crossings}):
        meetings = some((names for own, names in crossings if own == corridor), 3)
        message = (
            "Opposing trains meet on single track in the reference, so they are not kept apart: "
            f"{meetings}. List the passing loop as a station."
        )
        yield corridor, Notice("crossing_on_single_track", message)
