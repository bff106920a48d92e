"""Where a shifted train comes too close to one outside the pattern, which the optimiser never saw."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railopt.export.journeys import Journey
from railopt.export.layout import Layout
from railopt.ingest.timetables.calls import DAY_S
from railopt.maths.model.network import Floats
from railopt.night.day.trains import clock
from railopt.notices import Notice

_Stretch = tuple[str, str, str]  # from station, to station, track


class _Occupation(NamedTuple):
    """A journey between two neighbouring stations: when it enters and leaves, and how far each moves."""

    journey: Journey
    times_s: tuple[float, float]
    shifts_s: tuple[float, float]
    is_timed: tuple[bool, bool]


class _Encounter(NamedTuple):
    gap_s: float
    reference_gap_s: float
    needed_s: float
    place: str
    time_s: float
    shifted: Journey
    other: Journey
    is_timed: bool


def closeness_warnings(corridor: str, journeys: Sequence[Journey], layout: Layout) -> list[Notice]:
    """Find where each pair of trains that run on one day come closest. One warning covers its repeats."""
    closest: dict[tuple[str, str], _Encounter] = {}
    for encounter in sorted(_encounters(_distinct(journeys), layout), key=lambda encounter: encounter.gap_s):
        closest.setdefault((encounter.shifted.train.name, encounter.other.train.name), encounter)
    repeats = defaultdict(list)
    for each in sorted(closest.values(), key=lambda encounter: encounter.time_s):
        repeats[each.shifted.slot, each.place, each.gap_s, each.reference_gap_s].append(each)
    return [Notice("too_close", f"{corridor}: {_describe(alike)}") for alike in repeats.values()]


def _distinct(journeys: Sequence[Journey]) -> list[Journey]:
    """A national feed lists one train anew for every stretch of dates."""
    by_path: dict[object, Journey] = {}
    for journey in journeys:
        path = (journey.train.line, journey.train.calls, journey.shifts_s)
        known = by_path.setdefault(path, journey)
        if known.dates is not None:
            by_path[path] = replace(
                known, dates=None if journey.dates is None else known.dates | journey.dates
            )
    return list(by_path.values())


def _encounters(journeys: Sequence[Journey], layout: Layout) -> Iterator[_Encounter]:
    shifted: dict[_Stretch, list[_Occupation]] = defaultdict(list)
    outside: dict[_Stretch, list[_Occupation]] = defaultdict(list)
    for journey in journeys:
        if journey.moves or journey.shifts_s is None:
            for stretch, occupation in _occupations(journey, layout):
                (shifted if journey.moves else outside)[stretch].append(occupation)
    for (start, end, track), own in shifted.items():
        if following := outside.get((start, end, track)):
            yield from _following(own, following, (start, end), layout.headway_s)
        crossing_s = layout.tracks.crossing_s(start, end)
        if crossing_s is not None and (opposing := outside.get((end, start, track))):
            yield from _opposing(own, opposing, f"on the single track from {start} to {end}", crossing_s)


def _occupations(journey: Journey, layout: Layout) -> Iterator[tuple[_Stretch, _Occupation]]:
    """Times at the stations that a train passes are interpolated."""
    events = journey.events
    shifts_s = journey.shifts_s or (0,) * len(events)
    train = replace(journey.train, name=journey.slot or journey.train.name)
    for run in range(0, len(events), 2):
        (start, departure_s), (end, arrival_s) = events[run : run + 2]
        path = layout.route.path(start, end)
        along_s = np.cumsum(
            [0, *(abs(layout.along_s[b] - layout.along_s[a]) or 1 for a, b in pairwise(path))]
        )
        times_s = np.interp(along_s, (0, along_s[-1]), (departure_s, arrival_s)).tolist()
        moves_s = np.interp(along_s, (0, along_s[-1]), shifts_s[run : run + 2]).tolist()
        timed = [station in (start, end) for station in path]
        ends = zip(pairwise(times_s), pairwise(moves_s), pairwise(timed), strict=True)
        for edge, at_ends in zip(pairwise(path), ends, strict=True):
            yield (*edge, layout.tracks.track_of(train, *edge)), _Occupation(journey, *at_ends)


def _following(
    own: list[_Occupation], others: list[_Occupation], stations: tuple[str, str], headway_s: float
) -> Iterator[_Encounter]:
    before_s, after_s, others_s, days = _times_s(own, others)
    for end, place in enumerate((f"leaving {stations[0]}", f"reaching {stations[1]}")):
        lead_s = others_s[..., end] - before_s[..., end]
        # Negative where the two change order.
        gap_s = (others_s[..., end] - after_s[..., end]) * np.where(lead_s < 0, -1, 1)
        gap_s = np.where(lead_s == 0, np.abs(gap_s), gap_s)
        yield from _too_close(own, others, (gap_s, np.abs(lead_s)), days, headway_s, (place, end))


def _opposing(
    own: list[_Occupation], others: list[_Occupation], place: str, crossing_s: float
) -> Iterator[_Encounter]:
    before_s, after_s, others_s, days = _times_s(own, others)
    gap_s, reference_gap_s = (
        np.maximum(others_s[..., 0] - own_s[..., 1], own_s[..., 0] - others_s[..., 1])
        for own_s in (after_s, before_s)
    )
    yield from _too_close(own, others, (gap_s, reference_gap_s), days, crossing_s, (place, 0))


def _times_s(own: list[_Occupation], others: list[_Occupation]) -> tuple[Floats, Floats, Floats, Floats]:
    """Arrays of own by other by end. The others are moved by whole days, to meet across midnight."""
    before_s = np.array([occupation.times_s for occupation in own])[:, None]
    after_s = before_s + np.array([occupation.shifts_s for occupation in own])[:, None]
    others_s = np.array([occupation.times_s for occupation in others])[None]
    days = np.round((before_s[..., 0] - others_s[..., 0]) / DAY_S)
    return before_s, after_s, others_s + days[..., None] * DAY_S, days


def _too_close(
    own: list[_Occupation],
    others: list[_Occupation],
    gaps_s: tuple[Floats, Floats],
    days: Floats,
    needed_s: float,
    where: tuple[str, int],
) -> Iterator[_Encounter]:
    gap_s, reference_gap_s = np.round(gaps_s)
    place, end = where
    for row, column in np.argwhere((gap_s < needed_s) & (gap_s < reference_gap_s)):
        shifted, other = own[row], others[column]
        is_timed = shifted.is_timed[end] and other.is_timed[end]
        # Trains that an estimate puts side by side today are on different tracks, or the estimate is wrong.
        is_credible = is_timed or reference_gap_s[row, column] >= needed_s / 2
        if is_credible and _run_on_one_day(shifted.journey, other.journey, int(days[row, column])):
            time_s = shifted.times_s[end] + shifted.shifts_s[end]
            gaps = gap_s[row, column], reference_gap_s[row, column]
            yield _Encounter(*gaps, needed_s, place, time_s, shifted.journey, other.journey, is_timed)


def _run_on_one_day(shifted: Journey, other: Journey, days_later: int) -> bool:
    if shifted.dates is None or other.dates is None:
        return True
    return any(day + timedelta(days_later) in other.dates for day in shifted.dates)


def _describe(alike: Sequence[_Encounter]) -> str:
    first, *later = alike
    nearness = f"comes within {first.gap_s:g} s of" if first.gap_s >= 0 else "crosses the path of"
    estimate = "" if first.is_timed else ", by an interpolated time"
    again = f" So do the trains at {', '.join(clock(each.time_s) for each in later)}." if later else ""
    return (
        f"train {first.shifted.train.name}, {first.place} at {clock(first.time_s)}, {nearness} train "
        f"{first.other.train.name}, which is outside the pattern "
        f"({first.reference_gap_s:g} s apart today, {first.needed_s:g} s needed{estimate}).{again}"
    )
