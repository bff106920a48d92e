"""Corridors that are planned together, with one label for each station that they share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Self

from railopt.config.corridor import Corridor
from railopt.config.file import Aliases, Config
from railopt.config.settings import Settings
from railopt.errors import InputError
from railopt.night.day.route import Route
from railopt.night.day.sources import Placement, Sources
from railopt.night.day.stations import StationLabels
from railopt.night.day.trains import Course
from railopt.notices import Notice

# Whether a train takes another route than a corridor's, given its stations from one listed to the next.
Elsewhere = Callable[[int, tuple[str, ...]], bool]


class CorridorError(InputError):
    """An error that already names its corridor."""


@contextmanager
def naming(config_or_area: "Config | Area", *corridors: str, rule: str = "") -> Iterator[None]:
    """Say which corridor, and which of its rules, an error is about."""
    try:
        yield
    except CorridorError:
        raise
    except InputError as error:
        named = ", ".join(f"corridor {name!r}" for name in corridors[:3]) + (", ..." * (len(corridors) > 3))
        raise CorridorError(
            ": ".join(filter(None, (str(config_or_area.path), named, rule, str(error))))
        ) from error


@dataclass(frozen=True, eq=False)
class Alignment:
    """A corridor as it lies in the sources. `spelling` gives its own name for each label of the area."""

    corridor: Corridor
    settings: Settings
    route: Route
    placement: Placement
    spelling: dict[str, str]

    @classmethod
    def of(cls, config: Config, corridor: Corridor, sources: Sources) -> Self:
        with naming(config, corridor.name):
            route = Route(corridor.stations, corridor.branches)
            placement = sources.place(route.stations, config.aliases)
        spelling = {station: station for station in route.stations}
        return cls(corridor, config.settings_of(corridor), route, placement, spelling)

    @property
    def name(self) -> str:
        return self.corridor.name

    @cached_property
    def labels(self) -> StationLabels:
        return StationLabels(
            {label: [own, *self.placement.names[own]] for label, own in self.spelling.items()}
        )

    @cached_property
    def ids(self) -> dict[tuple[int | None, str], str]:
        """The corridor's name for each station of a timetable, by its position, or of the records."""
        sources = [*self.placement.timetables.items(), (None, self.placement.records)]
        return {(source, id_): name for source, own in sources for id_, name in own.items()}


@dataclass(frozen=True, eq=False)
class Area:
    path: str  # of the configuration, for messages
    aliases: Aliases
    alignments: tuple[Alignment, ...]
    labels: dict[tuple[int | None, str], str]  # keyed as `Alignment.ids`

    @classmethod
    def of(cls, config: Config, alignments: Sequence[Alignment]) -> Self:
        """A station goes by the name that the first corridor gives it."""
        labels: dict[tuple[int | None, str], str] = {}
        relabelled = []
        for each in alignments:
            label = {name: name for name in each.spelling}
            label |= {name: labels[key] for key, name in each.ids.items() if key in labels}
            labels |= {key: label[name] for key, name in each.ids.items() if key not in labels}
            main, *branches = (
                [label[name] for name in line] for line in (each.corridor.stations, *each.corridor.branches)
            )
            with naming(config, each.name):
                route = Route(main, branches)
            relabelled.append(replace(each, route=route, spelling={label[name]: name for name in label}))
        return cls(str(config.path), config.aliases, tuple(relabelled), labels)

    @property
    def settings(self) -> Settings:
        return self.alignments[0].settings

    def labels_in(self, source: int | None) -> dict[str, str]:
        return {station: label for (own, station), label in self.labels.items() if own == source}

    @cached_property
    def line_names(self) -> dict[str, str]:
        return {alias: line for line, others in self.aliases.lines.items() for alias in others}

    def takes(self, corridor: int, line: str) -> bool:
        lines = self.alignments[corridor].corridor.lines
        return not lines or line in (self.line_names.get(each, each) for each in lines)

    def listed(self, stations: Sequence[str]) -> dict[int, list[int]]:
        """For each corridor that has two of a train's stations, the calls there."""
        calls: dict[int, list[int]] = {}
        for call, station in enumerate(stations):
            for corridor in self._corridors_at.get(station, ()):
                calls.setdefault(corridor, []).append(call)
        return {corridor: own for corridor, own in sorted(calls.items()) if len(own) >= 2}

    def courses(self, stations: tuple[str, ...], elsewhere: Elsewhere | None = None) -> list[Course]:
        found = []
        for corridor, calls in self.listed(stations).items():
            route, own = self.alignments[corridor].route, [stations[call] for call in calls]
            away = {
                leg
                for leg, (start, end) in enumerate(pairwise(calls))
                if elsewhere and elsewhere(corridor, stations[start : end + 1])
            }
            legs = route.legs(own, away | closing_legs(route, own))
            starts = [
                leg is None or not leg.follows(legs[n - 1] if n else None) for n, leg in enumerate(legs)
            ]
            for _, numbers in groupby(range(len(legs)), key=lambda n: sum(starts[: n + 1])):
                taken = [(n, leg) for n in numbers if (leg := legs[n])]
                if taken:
                    span = tuple(calls[taken[0][0] : taken[-1][0] + 2])
                    paths = tuple(leg.path for _, leg in taken)
                    found.append(Course(corridor, taken[0][1].direction, span, paths))
        return found

    def ring_notices(self, ways: set[tuple[str, ...]]) -> Iterator[tuple[int, Notice]]:
        rings = {
            corridor
            for stations in ways
            for corridor, calls in self.listed(stations).items()
            if closing_legs(self.alignments[corridor].route, [stations[call] for call in calls])
        }
        for corridor in sorted(rings):
            first, last = self.alignments[corridor].route.ends
            message = (
                f"Trains go from {last} to {first} or back as on a ring, and are left as they are there. "
                f"If it is a ring, list {first} again at the end."
            )
            yield corridor, Notice("open_ring", message)

    @cached_property
    def _corridors_at(self) -> dict[str, list[int]]:
        corridors: dict[str, list[int]] = {}
        for number, each in enumerate(self.alignments):
            for station in each.route.stations:
                corridors.setdefault(station, []).append(number)
        return corridors


def closing_legs(route: Route, stations: Sequence[str]) -> set[int]:
    """A train that goes from end to end in one leg, and the other way stop by stop, runs round a ring."""
    if len(route.stations) < 3 or len(stations) < 4 or route.ends[0] == route.ends[1]:
        return set()
    direct = {leg for leg, ends in enumerate(pairwise(stations)) if set(ends) == set(route.ends)}
    return direct if len(set(stations)) < len(stations) and len(direct) < len(stations) - 1 else set()


def joined(courses: Sequence[Course]) -> list[tuple[Course, ...]]:
    """Gather the courses of one train that overlap or meet: each gathering makes a journey."""
    journeys: list[list[Course]] = []
    for course in sorted(courses, key=lambda course: (course.calls[0], course.corridor)):
        if not journeys or course.calls[0] > max(each.calls[-1] for each in journeys[-1]):
            journeys.append([])
        journeys[-1].append(course)
    return [tuple(journey) for journey in journeys]
