"""Track occupation: when each train enters and leaves each section.

The network's headways are built from it, the fit follows those, and the check reads it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railopt.night.day.links import Link
from railopt.night.day.passing import Along, PassingTimes
from railopt.night.day.tracks import Tracks
from railopt.night.day.trains import DAY_S, Journey, Train

# Trains that run on past midnight meet the next service day's until then.
_LATE_NIGHT_S = DAY_S - 1800
_LEAST_CROSSINGS, _LONGEST_CROSSING_S, _GUESSED_CROSSING_S = 3, 360, 60


class Passage(NamedTuple):
    """A train at one end of a section: at one of its points, or by interpolation between two."""

    time_s: int
    before: int
    after: int
    headway_s: float  # that the next train must keep

    @property
    def is_timed(self) -> bool:
        return self.before == self.after


class Occupation(NamedTuple):
    """`overnight` marks a train of the day before, whose times here count from this day's midnight."""

    train: Train
    enters: Passage
    leaves: Passage
    overnight: bool = False

    @property
    def dates(self) -> int:
        return self.train.dates << self.overnight


@dataclass(eq=False)
class TrackSection:
    """One track in one direction, between neighbours on a corridor or between any two successive calls."""

    start: str
    end: str
    track: str
    corridor: int | None  # the first that has these neighbours
    crossing_s: float | None  # on single track
    occupations: list[Occupation] = field(default_factory=list)
    is_guessed_single: bool = False


class TrackOccupation:
    """Interpolated times say nothing about two trains that are `coupled`, or that run `side_by_side`."""

    def __init__(
        self,
        trains: Sequence[Train],
        journeys: Sequence[Journey],
        tracks: Tracks,
        links: Sequence[Link],
        planned_date: int,
    ) -> None:
        self.sections: dict[tuple[str, str, str], TrackSection] = {}
        self.coupled = {frozenset((link.from_train, link.to_train)) for link in links if link.is_tie}
        self.side_by_side: set[frozenset[Train]] = set()
        courses: defaultdict[int, list[Along]] = defaultdict(list)
        for journey in journeys:
            for course in journey.courses:
                courses[course.corridor].append((journey, course))
        placed: set[tuple[object, ...]] = set()
        within: dict[tuple[Train, int], tuple[Journey | None, tuple[str, ...]] | None] = {}
        for corridor, own in sorted(courses.items()):
            passing = PassingTimes(own, tracks, planned_date, self.coupled)
            for along in own:
                self._place_course(corridor, along, passing, tracks, placed)
                journey, course = along
                for (start, end), path in zip(pairwise(course.calls), course.paths, strict=True):
                    if end == start + 1:
                        within[journey.train, start] = None
                    for call in range(start, end):
                        within.setdefault((journey.train, call), (journey, path))
            self.side_by_side |= passing.side_by_side
        for train in trains:
            for call in range(len(train.calls) - 1):
                if (enclosing := within.get((train, call), (None, ()))) is not None:
                    self._place_run(train, call, *enclosing, tracks)
        for section in self.sections.values():
            section.occupations += list(_overnight(section.occupations))

    def guess_single_track(self) -> list[TrackSection]:
        """Take a section as single where opposing trains keep crossing beside it, and never meet on it."""
        guessed = []
        for (start, end, track), section in self.sections.items():
            other_way = self.sections.get((end, start, track))
            if start < end and other_way and section.crossing_s is None and section.corridor is not None:
                gaps_s = _gaps_s(section.occupations, other_way.occupations)
                if len(gaps_s) >= _LEAST_CROSSINGS and min(gaps_s) >= 0:
                    guessed.append(section)
                    for each in section, other_way:
                        each.crossing_s, each.is_guessed_single = _GUESSED_CROSSING_S, True
        return guessed

    def opposite(self, section: TrackSection) -> TrackSection | None:
        """The other direction of a single track."""
        return (
            None
            if section.crossing_s is None
            else self.sections.get((section.end, section.start, section.track))
        )

    def _place_course(
        self,
        corridor: int,
        along: Along,
        passing: PassingTimes,
        tracks: Tracks,
        placed: set[tuple[object, ...]],
    ) -> None:
        journey, course = along
        train = journey.train
        for (start, end), path in zip(pairwise(course.calls), course.paths, strict=True):
            if (train, start, path) in placed:
                continue
            placed.add((train, start, path))
            times_s = passing.times_s(along, train.calls[start], train.calls[end], path)
            between = 2 * start + 1, 2 * end
            points = [between[:1] * 2, *[between] * (len(path) - 2), between[1:] * 2]
            for place, edge in enumerate(pairwise(path)):
                if (train, start, *edge) not in placed:
                    placed.add((train, start, *edge))
                    enters, leaves = (
                        Passage(
                            times_s[at],
                            points[at][0],
                            points[at][1],
                            tracks.headway_s(journey, *edge, path[at]),
                        )
                        for at in (place, place + 1)
                    )
                    section = self._section(*edge, tracks.track_of(journey, *edge), tracks.crossing_s(*edge))
                    section.corridor = corridor if section.corridor is None else section.corridor
                    section.occupations.append(Occupation(train, enters, leaves))

    def _place_run(
        self, train: Train, call: int, journey: Journey | None, path: tuple[str, ...], tracks: Tracks
    ) -> None:
        """A run from or to a halt, or off the corridors, is on the track of the path that it lies on."""
        start, end = train.calls[call], train.calls[call + 1]
        edge = path[:2] or (start.station, end.station)
        track = tracks.track_of(journey, *edge) if journey else "main"
        enters, leaves = (
            Passage(train.times_s[point], point, point, tracks.headway_s(journey, edge[0], edge[1], station))
            for point, station in ((2 * call + 1, start.station), (2 * call + 2, end.station))
        )
        section = self._section(start.station, end.station, track, tracks.crossing_s(*edge))
        section.occupations.append(Occupation(train, enters, leaves))

    def _section(self, start: str, end: str, track: str, crossing_s: float | None) -> TrackSection:
        if (start, end, track) not in self.sections:
            self.sections[start, end, track] = TrackSection(start, end, track, None, crossing_s)
        return self.sections[start, end, track]


def _overnight(occupations: list[Occupation]) -> Iterator[Occupation]:
    for train, enters, leaves, _ in occupations:
        if leaves.time_s >= _LATE_NIGHT_S:
            earlier = (passage._replace(time_s=passage.time_s - DAY_S) for passage in (enters, leaves))
            yield Occupation(train, next(earlier), next(earlier), overnight=True)


def _gaps_s(occupations: list[Occupation], opposing: list[Occupation]) -> list[int]:
    """From one train leaving to an opposing one entering, where that is soon; below 0 where they meet."""
    (enters_s, leaves_s), (others_enter_s, others_leave_s) = (
        np.array([(each.enters.time_s, each.leaves.time_s) for each in own]).T
        for own in (occupations, opposing)
    )
    gaps_s = np.maximum(others_enter_s - leaves_s[:, None], enters_s[:, None] - others_leave_s)
    gaps: list[int] = []
    for row, column in np.argwhere(gaps_s <= _LONGEST_CROSSING_S).tolist():
        one, other = occupations[row], opposing[column]
        is_timed = all(passage.is_timed for each in (one, other) for passage in (each.enters, each.leaves))
        gaps += [int(gaps_s[row, column])] * bool(is_timed and one.dates & other.dates)
    return gaps
