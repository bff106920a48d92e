"""Keeps trains apart, and in the reference order, at both ends of every stretch of track."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product

from railopt.errors import some
from railopt.night.day.trains import Train
from railopt.night.problem.draft import Draft
from railopt.night.problem.passing import PassingTimes, Presence
from railopt.night.problem.tracks import Tracks
from railopt.notices import Notice


@dataclass(frozen=True)
class _Passage:
    """A train entering or leaving a stretch: at an event, or between the two that its time is taken from."""

    train: Train
    time_s: int
    event_before: int
    event_after: int

    @property
    def is_timed(self) -> bool:
        return self.event_before == self.event_after


@dataclass(frozen=True)
class _Occupation:
    enters: _Passage
    leaves: _Passage


def add_headways(draft: Draft, passing: PassingTimes, tracks: Tracks) -> list[Notice]:
    stretches: defaultdict[tuple[str, str, str], list[_Occupation]] = defaultdict(list)
    for train in draft.trains:
        for start, end in pairwise(passing.way(train)):
            stretches[start.station, end.station, tracks.track_of(train, start.station, end.station)].append(
                _Occupation(
                    _passage(draft, train, start, "departure"), _passage(draft, train, end, "arrival")
                )
            )

    overtakings = set(passing.overtakings_on_open_line)
    crossings = []
    for (start_station, end_station, track), occupations in stretches.items():
        _separate(draft, [occupation.enters for occupation in occupations], passing)
        _separate(draft, [occupation.leaves for occupation in occupations], passing)
        _keep_coupled(draft, occupations)
        overtakings.update(_overtakings(occupations, draft.period_s))
        crossing_s = tracks.crossing_s(start_station, end_station)
        if crossing_s is not None:
            opposing = stretches.get((end_station, start_station, track), [])
            crossings += [
                f"{pair} between {start_station} and {end_station}"
                for pair in _clear_single_track(draft, occupations, opposing, crossing_s)
            ]
    return list(_notices(overtakings, crossings))


def _passage(draft: Draft, train: Train, presence: Presence, kind: str) -> _Passage:
    time_s = presence.arrival_s if kind == "arrival" else presence.departure_s
    if presence.between is None:
        event = draft.event(train, presence.station, kind)
        return _Passage(train, time_s, event, event)
    start, end = presence.between
    return _Passage(
        train,
        time_s,
        draft.event(train, start.station, "departure"),
        draft.event(train, end.station, "arrival"),
    )


def _separate(draft: Draft, passages: list[_Passage], passing: PassingTimes) -> None:
    headway_s = draft.settings.headway_s
    timed = [passage for passage in passages if passage.is_timed]
    # An untimed train in between would not hand one timed train's delay on to the next.
    neighbours = dict.fromkeys([*_in_turn(passages, draft.period_s), *_in_turn(timed, draft.period_s)])
    for leader, follower, gap_s in neighbours:
        if leader.is_timed and follower.is_timed:
            draft.link("headway", leader.event_before, follower.event_after, gap_s, headway_s)
        elif not _held_apart_at_both_ends(draft, leader, follower):
            side_by_side = (
                frozenset((leader.train.name, follower.train.name)) in passing.overtakings_on_open_line
            )
            if not side_by_side:
                _link_passages(draft, leader, follower, gap_s, headway_s)


def _in_turn(passages: Sequence[_Passage], period_s: int) -> Iterator[tuple[_Passage, _Passage, int]]:
    """Each passage with the next and the time between; the last is followed by the next cycle's first."""
    ordered = sorted(passages, key=lambda passage: passage.time_s % period_s)
    for leader, follower in pairwise(ordered):
        yield leader, follower, (follower.time_s - leader.time_s) % period_s
    if ordered:
        yield ordered[-1], ordered[0], period_s - (ordered[-1].time_s - ordered[0].time_s) % period_s


def _held_apart_at_both_ends(draft: Draft, leader: _Passage, follower: _Passage) -> bool:
    events = draft.events
    return (
        events[leader.event_before].station == events[follower.event_before].station
        and events[leader.event_after].station == events[follower.event_after].station
    )


def _link_passages(draft: Draft, leader: _Passage, follower: _Passage, gap_s: int, least_s: float) -> None:
    """An interpolated time moves with both its events, so the buffer must hold for each of them."""
    buffer_s = max(gap_s - least_s, 0)
    starts = dict.fromkeys((leader.event_before, leader.event_after))
    ends = dict.fromkeys((follower.event_after, follower.event_before))
    for start, end in product(starts, ends):
        planned_s = (
            leader.time_s - draft.events[start].time_s + gap_s + draft.events[end].time_s - follower.time_s
        )
        if (start, end) == (leader.event_before, follower.event_after):
            draft.link("headway", start, end, planned_s, planned_s - buffer_s)
        else:
            # A sync binds the plan only, so it may point to whichever cycle makes its minimum positive.
            min_s = (planned_s - buffer_s) % draft.period_s
            draft.link("sync", start, end, min_s + buffer_s, min_s)


def _keep_coupled(draft: Draft, occupations: Sequence[_Occupation]) -> None:
    """Two trains with the very same times on one track are portions of one."""
    for one, other in combinations(occupations, 2):
        ends = ((one.enters, other.enters), (one.leaves, other.leaves))
        if all((first.time_s - second.time_s) % draft.period_s == 0 for first, second in ends):
            for first, second in ends:
                if first.is_timed and second.is_timed:
                    draft.link("sync", first.event_before, second.event_before, 0, 0, 0)


def _overtakings(occupations: Sequence[_Occupation], period_s: int) -> Iterator[frozenset[str]]:
    timed = [each for each in occupations if each.enters.is_timed and each.leaves.is_timed]
    for leader, follower in product(timed, timed):
        behind_s = (follower.enters.time_s - leader.enters.time_s) % period_s
        gained_s = (leader.leaves.time_s - leader.enters.time_s) - (
            follower.leaves.time_s - follower.enters.time_s
        )
        if 0 < behind_s < gained_s:
            yield frozenset((leader.enters.train.name, follower.enters.train.name))


def _clear_single_track(
    draft: Draft, occupations: Sequence[_Occupation], opposing: Sequence[_Occupation], crossing_s: float
) -> Iterator[str]:
    """Let each train leave before the next opposing one enters. Yields the pairs that meet on the way."""
    for occupation in occupations if opposing else ():
        enters, leaves = occupation.enters, occupation.leaves
        after_s, position = min(
            ((each.enters.time_s - enters.time_s) % draft.period_s, position)
            for position, each in enumerate(opposing)
        )
        follower = opposing[position].enters
        gap_s = after_s - (leaves.time_s - enters.time_s)
        if gap_s < 0 and leaves.is_timed and follower.is_timed:
            yield f"{enters.train.name} and {follower.train.name}"
        elif leaves.is_timed and follower.is_timed:
            draft.link("headway", leaves.event_before, follower.event_after, gap_s, crossing_s)
        elif gap_s >= 0:
            _link_passages(draft, leaves, follower, gap_s, crossing_s)
        else:
            yield f"{enters.train.name} and {follower.train.name} (by an interpolated time)"


def _notices(overtakings: set[frozenset[str]], crossings: list[str]) -> Iterator[Notice]:
    if overtakings:
        pairs = sorted(" and ".join(sorted(pair)) for pair in overtakings)
        yield Notice(
            "overtaking_on_open_line",
            f"Trains change order away from any listed station: {some(pairs, 3)}. "
            "List the station where that happens, or declare a section with more tracks.",
        )
    if crossings:
        yield Notice(
            "crossing_on_single_track",
            f"Opposing trains meet on single track in the reference, so they are not kept apart: "
            f"{some(crossings, 3)}. List the passing loop as a station.",
        )
