"""Which trains share a track between two neighbouring stations."""

from collections.abc import Sequence
from itertools import pairwise

from railopt.config.rules import SectionRule
from railopt.errors import InputError
from railopt.night.day.route import Route
from railopt.night.day.trains import Train
from railopt.night.problem.selection import StationLabels


def under_labels(section: SectionRule, labels: StationLabels) -> SectionRule:
    """The section with its ends named as the corridor names them."""
    ends = {"from_station": labels[section.from_station], "to_station": labels[section.to_station]}
    return section.model_copy(update=ends)


class Tracks:
    """One track each way, except where a section says otherwise."""

    def __init__(self, route: Route, sections: Sequence[SectionRule]) -> None:
        self._sections: dict[frozenset[str], SectionRule] = {}
        self._stations: dict[SectionRule, tuple[str, ...]] = {}
        for section in sections:
            if route.direction(section.from_station, section.to_station) is None:
                raise InputError(f"no section runs from {section.from_station!r} to {section.to_station!r}")
            self._stations[section] = route.path(section.from_station, section.to_station)
            self._sections.update({frozenset(edge): section for edge in pairwise(self._stations[section])})

    def track_of(self, train: Train, start: str, end: str) -> str:
        """A name that is the same for trains that follow each other from `start` to `end`."""
        section = self._sections.get(frozenset((start, end)))
        if section is None or section.tracks <= 2:
            return "main"
        if section.fast:
            return "fast" if train.is_among(section.fast) else "main"
        between = self._stations[section][1:-1]
        if not between:
            return f"line {train.line}"
        stops_between = any(call.stops and call.station in between for call in train.calls)
        return "main" if stops_between else "fast"

    def crossing_s(self, start: str, end: str) -> float | None:
        """On single track, the least time from one train leaving it to an opposing one entering."""
        section = self._sections.get(frozenset((start, end)))
        return section.crossing_s if section is not None and section.tracks == 1 else None
