"""Trains as they are planned, and their journeys along the corridors.

A train's times are its *points*: `2 * call` is the arrival of a call, and `2 * call + 1` its departure.
A set of dates is a number with a bit for each day, so `&` says whether two trains ever meet.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

DAY_S = 86_400
EVERY_DATE = -1


def date_bit(day: date, first: date) -> int:
    return 1 << (day - first).days


class Call(NamedTuple):
    """A train at a station. Where it starts or ends, its one time stands for both."""

    station: str
    arrival_s: int
    departure_s: int
    stops: bool = True  # for passengers
    exact: bool = True
    keeps_dwell: bool = False
    min_run_s: float | None = None  # of the run that ends here
    min_dwell_s: float | None = None


class Listing(NamedTuple):
    """A train as a source lists it. `source` counts the timetables."""

    source: int
    id: str
    dates: int


@dataclass(frozen=True, eq=False)
class Train:
    """All listings with one line and the same times. Times count from the service day's midnight."""

    line: str
    calls: tuple[Call, ...]
    listings: tuple[Listing, ...]
    comes_from_outside: bool = False  # it has run before its first call
    goes_on_outside: bool = False
    slack_s: tuple[tuple[int, float], ...] = ()  # how far a point may move towards a bus that it meets

    @cached_property
    def dates(self) -> int:
        dates = 0
        for listing in self.listings:
            dates |= listing.dates
        return dates

    @cached_property
    def times_s(self) -> tuple[int, ...]:
        return tuple(time_s for call in self.calls for time_s in (call.arrival_s, call.departure_s))

    def name_on(self, dates: int) -> str:
        return next((each.id for each in self.listings if each.dates & dates), self.listings[0].id)


class Course(NamedTuple):
    """A train's way along one corridor in one direction: its calls at listed stations, and between them."""

    corridor: int
    direction: str
    calls: tuple[int, ...]
    paths: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Journey:
    """A train's unbroken passage along one or more corridors. Its other calls in between are *halts*."""

    train: Train
    courses: tuple[Course, ...]

    @cached_property
    def calls(self) -> tuple[int, ...]:
        return listed_calls(self.courses)

    @cached_property
    def points(self) -> tuple[int, ...]:
        """Those of its events: from its first departure to its last arrival."""
        return tuple(2 * call + leaves for call in self.calls for leaves in (0, 1))[1:-1]

    @cached_property
    def times_s(self) -> tuple[int, ...]:
        return tuple(self.train.times_s[point] for point in self.points)

    @cached_property
    def shape(self) -> tuple[tuple[str, bool], ...]:
        return tuple((self.train.calls[call].station, self.train.calls[call].stops) for call in self.calls)

    @cached_property
    def reversals(self) -> set[int]:
        """The calls that it leaves the way it came."""
        came_from, goes_to = {}, {}
        for course in self.courses:
            for (start, end), path in zip(pairwise(course.calls), course.paths, strict=True):
                goes_to[start], came_from[end] = path[1], path[-2]
        ends = {(course.corridor, course.calls[-1]): course.direction for course in self.courses}
        turns = {
            course.calls[0]
            for course in self.courses
            if ends.get((course.corridor, course.calls[0]), course.direction) != course.direction
        }
        return turns | {call for call, station in came_from.items() if goes_to.get(call) == station}

    @property
    def start_s(self) -> int:
        return self.times_s[0]

    @property
    def pinned_ends(self) -> tuple[bool, bool]:
        """Whether the train comes from beyond the corridors, and whether it goes on beyond them."""
        train = self.train
        return (
            train.comes_from_outside or self.calls[0] > 0,
            train.goes_on_outside or self.calls[-1] < len(train.calls) - 1,
        )


def listed_calls(courses: tuple[Course, ...]) -> tuple[int, ...]:
    return tuple(sorted({call for course in courses for call in course.calls}))


def clock(time_s: float) -> str:
    """Seconds from midnight as 07:05, or as 07:05:30 where they are no whole minute."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{seconds:02d}" if seconds else "")
