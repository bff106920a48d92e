"""Which of today's trains each train of a draft is, or else is most like."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import pairwise

import numpy as np

from railopt.maths.model.network import Floats
from railopt.night.day.trains import Journey, Train

# Costs are in seconds of mean distance. Beyond the highest, one train is dropped and another added.
_HIGHEST_COST_S, _FURTHEST_S = 3000, 1800
_OTHER_STOPS_S, _ALL_STOPS_DIFFER_S = 1500, 1500
_ANOTHER_LINE_S, _UNKNOWN_LINE_S = 2400, 300
# An id counts for much, but not for all: a new feed may number its trips anew.
_SAME_ID_SHARE = 0.25
# A lender this far away shares the day's weather, but not its own mishaps, with a train on its heels.
_LENDER_APART_S = 3600

_Block = tuple[list[Journey], list[Journey], Floats, Floats]


@lru_cache(maxsize=4096)
def same_calls(stations: tuple[str, ...], others: tuple[str, ...]) -> dict[int, int]:
    """The place among `others` of each station that both have in the same order."""
    blocks = SequenceMatcher(None, stations, others, autojunk=False).get_matching_blocks()
    return {own + n: other + n for own, other, size in blocks for n in range(size)}


def calls_in_common(journey: Journey, other: Journey) -> dict[int, int]:
    """By their places in the two shapes."""
    return same_calls(*(tuple(station for station, _ in each.shape) for each in (journey, other)))


def points_in_common(train: Train, other: Train) -> dict[int, int]:
    common = same_calls(*(tuple(call.station for call in each.calls) for each in (train, other)))
    return {2 * own + leaves: 2 * theirs + leaves for own, theirs in common.items() for leaves in (0, 1)}


def find_hosts(journeys: Sequence[Journey], today: Sequence[Journey]) -> dict[Journey, Journey]:
    """One to one, the most alike first. Among equals, the earlier in `today` wins."""
    ids = {each: {listing.id for listing in each.train.listings} for each in (*journeys, *today)}
    rank = {each: place for place, each in enumerate(today)}
    pairs = []
    for own, theirs, off_s, unlike_s in _blocks(journeys, today):
        for row, column in np.argwhere(off_s * _SAME_ID_SHARE <= _FURTHEST_S).tolist():
            journey, host = own[row], theirs[column]
            share = _SAME_ID_SHARE if ids[journey] & ids[host] else 1
            cost_s = share * (off_s[row, column] + unlike_s[row, column])
            if cost_s <= _HIGHEST_COST_S and share * off_s[row, column] <= _FURTHEST_S:
                pairs.append(((cost_s, rank[host]), journey, host))
    hosts: dict[Journey, Journey] = {}
    taken = set()
    for _, journey, host in sorted(pairs, key=lambda pair: pair[0]):
        if journey not in hosts and host not in taken:
            hosts[journey] = host
            taken.add(host)
    return hosts


def find_lenders(journeys: Sequence[Journey], today: Sequence[Journey]) -> dict[Journey, Journey]:
    """By stops and line, and only then by time. A journey where no train runs today has none."""
    best: dict[Journey, tuple[float, Journey]] = {}
    for own, theirs, off_s, unlike_s in _blocks(journeys, today):
        for journey, costs_s in zip(own, unlike_s + np.abs(off_s - _LENDER_APART_S) / 1000, strict=True):
            if journey not in best or costs_s.min() < best[journey][0]:
                best[journey] = costs_s.min(), theirs[costs_s.argmin()]
    return {journey: lender for journey, (_, lender) in best.items()}


def with_timed_passes(journey: Journey, host: Journey) -> Train:
    """A format with no passing times must not free a train of them. They keep their share of the run."""
    calls, theirs = list(journey.train.calls), [host.train.calls[call] for call in host.calls]
    for (start, first), (end, last) in reversed(list(pairwise(calls_in_common(journey, host).items()))):
        passes = [call for call in theirs[first + 1 : last] if not call.stops and call[1] == call[2]]
        if passes and end == start + 1:
            start, end = journey.calls[start], journey.calls[end]
            left_s, today_s = calls[start].departure_s, theirs[first].departure_s
            pace = (calls[end].arrival_s - left_s) / max(theirs[last].arrival_s - today_s, 1)
            times_s = (round(left_s + pace * (call.arrival_s - today_s)) for call in passes)
            timed = (
                call._replace(arrival_s=at_s, departure_s=at_s)
                for call, at_s in zip(passes, times_s, strict=True)
            )
            calls[start + 1 : end] = timed
    return (
        journey.train if tuple(calls) == journey.train.calls else replace(journey.train, calls=tuple(calls))
    )


def _blocks(journeys: Sequence[Journey], today: Sequence[Journey]) -> Iterator[_Block]:
    """For each two shapes that go the same way: how far apart in time, and how unlike, their journeys are."""
    groups, calling = _by_shape(today), defaultdict(list)
    for number, theirs in enumerate(groups):
        for station in dict(theirs[0].shape):
            calling[station].append(number)
    known_lines = list({journey.train.line for journey in today} - {""})
    for own in _by_shape(journeys):
        shared = Counter(number for station in dict(own[0].shape) for number in calling[station])
        for theirs in (groups[number] for number in sorted(shared) if shared[number] >= 2):
            common = list(calls_in_common(own[0], theirs[0]).items())
            if len(common) < 2:
                continue
            events = np.array([(2 * a - arrives, 2 * b - arrives) for a, b in common for arrives in (1, 0)])[
                1:-1
            ]
            own_s, their_s = (np.array([each.times_s for each in side]) for side in (own, theirs))
            off_s = np.abs(own_s[:, None, events[:, 0]] - their_s[None, :, events[:, 1]]).mean(axis=-1)
            stops, their_stops = ({name for name, stops in side[0].shape if stops} for side in (own, theirs))
            lines, their_lines = (np.array([each.train.line for each in side]) for side in (own, theirs))
            line_s = np.where(np.isin(lines, known_lines), _ANOTHER_LINE_S, _UNKNOWN_LINE_S)[:, None]
            stops_s = _ALL_STOPS_DIFFER_S * len(stops ^ their_stops) / max(len(stops | their_stops), 1)
            stops_s += _OTHER_STOPS_S * (stops != their_stops)
            yield own, theirs, off_s, stops_s + line_s * (lines[:, None] != their_lines)


def _by_shape(journeys: Sequence[Journey]) -> list[list[Journey]]:
    groups = defaultdict(list)
    for journey in journeys:
        groups[journey.shape].append(journey)
    return list(groups.values())
