"""Where a draft cannot be run. What the reference already falls short of may stay so, but not get worse."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railopt.night.day.day import Day
from railopt.night.day.occupation import Occupation, Passage
from railopt.night.day.trains import Train, clock
from railopt.night.drafts.carry import Carried
from railopt.night.drafts.drafted import Drafted, first_events, is_in
from railopt.night.drafts.pairing import points_in_common
from railopt.night.problem.model import Model

_TOLERANCE_S = 0.5

_Track = tuple[str, str, str]


class Conflict(NamedTuple):
    kind: str  # headway, overtaking, crossing, link or minimum
    description: str


class _Meeting(NamedTuple):
    """Two trains that are nearer to each other than they may be."""

    first: Train
    second: Train
    gap_s: float
    least_s: float
    time_s: float


_Meetings = dict[tuple[str, frozenset[Train], str], _Meeting]  # by kind, trains and place


def draft_conflicts(drafted: Drafted, today: Day, reference: Model, carried: Carried) -> list[Conflict]:
    day = drafted.day
    own = {each.train for each in (*day.journeys, *day.passers) if is_in(day, reference, each)}
    found = [*_on_the_track(drafted, today, own), *_of_links(drafted, own), *_of_minima(drafted, carried)]
    return [Conflict(kind, text[0].upper() + text[1:]) for kind, text in dict.fromkeys(found)]


def _on_the_track(drafted: Drafted, today: Day, own: set[Train]) -> Iterator[Conflict]:
    """One for each two trains and kind. An interpolated time counts only if two estimates of it agree."""
    day, hosts = drafted.day, drafted.train_hosts
    # Records show nothing of the tracks beyond the corridors.
    tracks = [
        key
        for key, each in day.occupation.sections.items()
        if each.corridor is not None or key in today.occupation.sections
    ]
    before = _meetings(today, list(today.occupation.sections), lambda _, each: each)
    confirmed = _meetings(day, tracks, _as_today(drafted, today))
    worse = []
    for (kind, pair, place), meeting in _meetings(day, tracks, lambda _, each: each).items():
        known = before.get((kind, frozenset(hosts.get(train, train) for train in pair), place))
        if (other := confirmed.get((kind, pair, place))) is None or own.isdisjoint(pair):
            continue
        # Trains that meet on a single track today show that it has a loop.
        if not known or (known.gap_s >= 0 and max(meeting.gap_s, other.gap_s) < known.gap_s - _TOLERANCE_S):
            worse.append((kind, pair, place, meeting))
    places = Counter((kind, pair) for kind, pair, _, _ in worse)
    for kind, pair, place, meeting in sorted(worse, key=lambda each: each[3].time_s):
        if count := places.pop((kind, pair), 0):
            first, second = (_name(day, train) for train in meeting[:2])
            when, gap_s = f"at {clock(meeting.time_s)}", meeting.gap_s
            needs = f", where the {kind} needs {meeting.least_s:g} s"
            if kind == "overtaking":
                text = f"{second} overtakes {first} on the open line, about {clock(meeting.time_s)}"
            elif kind == "headway":
                text = f"{second} is only {gap_s:z.0f} s behind {first}, {place} {when}{needs}"
            elif gap_s < 0:
                text = f"{second} meets {first} {place} {when}"
            else:
                text = f"{second} sets out only {gap_s:z.0f} s after {first} has left, {place} {when}{needs}"
            yield Conflict(kind, text + (f"; so too at {count - 1} more place(s)." if count > 1 else "."))


def _meetings(day: Day, tracks: list[_Track], timed: Callable[[_Track, Occupation], Occupation]) -> _Meetings:
    sections = day.occupation.sections
    found: _Meetings = {}

    def running(track: _Track) -> list[Occupation]:
        own = sections[track].occupations if track in sections else ()
        return [timed(track, each) for each in own if not each.overnight and each.dates & day.planned_date]

    for start, end, track in tracks:
        crossing_s = sections[start, end, track].crossing_s
        onward = running((start, end, track))
        both = [*onward, *(() if crossing_s is None else running((end, start, track)))]
        order = sorted(range(len(both)), key=lambda at: (both[at].enters.time_s, both[at].leaves.time_s))
        for place, first in ((place, both[at]) for place, at in enumerate(order) if at < len(onward)):
            clear_s = first.leaves.time_s + max(
                first.enters.headway_s, first.leaves.headway_s, crossing_s or 0
            )
            for at in order[place + 1 :]:
                second = both[at]
                if second.enters.time_s >= clear_s:
                    break
                pair, gap_s = (
                    frozenset((first.train, second.train)),
                    second.enters.time_s - first.leaves.time_s,
                )
                if len(pair) == 2 and at < len(onward):
                    found |= {
                        (kind, pair, at_): each
                        for kind, at_, each in _following(day, first, second, start, end)
                    }
                elif len(pair) == 2 and gap_s < (crossing_s or 0) - _TOLERANCE_S:
                    guess = "what seems to be " * sections[start, end, track].is_guessed_single
                    where = f"on {guess}the single track between {' and '.join(sorted((start, end)))}"
                    meeting = _Meeting(
                        first.train, second.train, gap_s, crossing_s or 0, second.enters.time_s
                    )
                    found["crossing", pair, where] = meeting
    return found


def _following(
    day: Day, first: Occupation, second: Occupation, start: str, end: str
) -> Iterator[tuple[str, str, _Meeting]]:
    pair = frozenset((first.train, second.train))
    overtakes = first.enters.time_s < second.enters.time_s and second.leaves.time_s < first.leaves.time_s
    if overtakes and pair not in day.occupation.coupled:
        yield "overtaking", "", _Meeting(first.train, second.train, 0, 0, second.leaves.time_s)
    for side, place in (1, f"leaving {start}"), (2, f"reaching {end}"):
        ends: list[tuple[Passage, Train]] = [(each[side], each.train) for each in (first, second)]  # type: ignore[misc]
        (ahead, one), (behind, other) = sorted(ends, key=lambda each: each[0].time_s)
        between = {tuple(train.calls[point // 2].station for point in at[1:3]) for at, train in ends}
        # Two estimates between the same stations say less than the times at those stations.
        is_known = (ahead.is_timed and behind.is_timed) or (
            len(between) == 2
            and pair not in day.occupation.coupled
            and pair not in day.occupation.side_by_side
        )
        if is_known and (gap_s := behind.time_s - ahead.time_s) < ahead.headway_s - _TOLERANCE_S:
            yield "headway", place, _Meeting(one, other, gap_s, ahead.headway_s, behind.time_s)


def _as_today(drafted: Drafted, today: Day) -> Callable[[_Track, Occupation], Occupation]:
    """With each untimed pass at the same share of its run as today."""
    known = {
        (track, each.train): each
        for track, section in today.occupation.sections.items()
        for each in section.occupations
        if not each.overnight
    }

    def moved(passage: Passage, train: Train, was: Passage, host: Train) -> Passage:
        if passage.is_timed or [points_in_common(train, host).get(at) for at in passage[1:3]] != [*was[1:3]]:
            return passage
        share = (was.time_s - host.times_s[was.before]) / max(
            host.times_s[was.after] - host.times_s[was.before], 1
        )
        start_s, end_s = train.times_s[passage.before], train.times_s[passage.after]
        return passage._replace(time_s=start_s + share * (end_s - start_s))  # type: ignore[arg-type]

    def timed(track: _Track, each: Occupation) -> Occupation:
        if (was := known.get((track, drafted.train_hosts.get(each.train, each.train)))) is None:
            return each
        enters, leaves = (
            moved(each.enters, each.train, was.enters, was.train),
            moved(each.leaves, each.train, was.leaves, was.train),
        )
        return Occupation(each.train, enters, leaves)

    return timed


def _of_links(drafted: Drafted, own: set[Train]) -> Iterator[Conflict]:
    day, hosts = drafted.day, drafted.train_hosts

    def shift_s(train: Train, point: int) -> int:
        return train.times_s[point] - hosts[train].times_s[points_in_common(train, hosts[train])[point]]

    parted = set()
    for link in (each for each in day.links if each.from_train in own or each.to_train in own):
        one, other = _name(day, link.from_train), _name(day, link.to_train)
        if link.is_tie and (one, other) not in parted:
            if apart_s := abs(shift_s(*link[1:3]) - shift_s(*link[3:5])):
                parted.add((one, other))
                yield Conflict(
                    "link", f"{one} and {other} run as one, but move {apart_s} s apart at {link.station}."
                )
        elif not link.is_tie and link.planned_s < link.min_s - _TOLERANCE_S:
            what = "stop" if link.kind == "through" else link.kind
            figures = f"gets {link.planned_s} s, and needs at least {link.min_s:g} s"
            yield Conflict("link", f"the {what} from {one} to {other} at {link.station} {figures}.")
    for train in (each for each in day.trains if each in own and each in hosts):
        places = {theirs: point for point, theirs in points_in_common(train, hosts[train]).items()}
        for point, slack_s in hosts[train].slack_s:
            if point in places and (-1) ** point * shift_s(train, places[point]) > slack_s + _TOLERANCE_S:
                station = hosts[train].calls[point // 2].station
                yield Conflict("link", f"{_name(day, train)} loses its connection with a bus at {station}.")


def _of_minima(drafted: Drafted, carried: Carried) -> Iterator[Conflict]:
    """A minimum that the planner states for a new run or stop overrides the borrowed one."""
    model, processes = drafted.model, drafted.model.network.processes
    is_stated = carried.borrowed[processes.to_event] & (model.min_source == "configured")
    least_s, own = np.zeros(len(model.stops)), processes.along_trains()
    least_s[processes.to_event[own]] = np.where(is_stated, processes.min_s, carried.min_s)[own]
    for journey, first in first_events(model).items():
        train = journey.train
        for event, (start, end) in enumerate(pairwise(journey.points), start=first + 1):
            if (planned_s := train.times_s[end] - train.times_s[start]) < least_s[event] - _TOLERANCE_S:
                stations = train.calls[start // 2].station, train.calls[end // 2].station
                where = f"from {stations[0]} to {stations[1]}" if start % 2 else f"at {stations[0]}"
                figures = f"gets {planned_s} s {where}, where the minimum is {least_s[event]:.0f} s"
                yield Conflict("minimum", f"{_name(drafted.day, train)} {figures}.")


def _name(day: Day, train: Train) -> str:
    return f"train {train.name_on(day.planned_date)}"
