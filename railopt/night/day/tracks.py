"""Which trains share a track between two neighbouring stations, and how far apart they must be."""

from collections.abc import Mapping, Sequence
from copy import copy
from itertools import pairwise
from typing import NamedTuple

from railopt.config.rules import ProcessRule, SectionRule
from railopt.errors import InputError, some, suggestion
from railopt.night.day.area import Area, naming
from railopt.night.day.following import Headways
from railopt.night.day.trains import Journey


class _Declared(NamedTuple):
    rule: SectionRule
    between: tuple[str, ...]


class Tracks:
    """One track each way, except where a corridor's `sections` say otherwise. A later rule overrides."""

    def __init__(
        self, area: Area, journeys: Sequence[Journey], slot_names: Mapping[Journey, str], recorded_s: Headways
    ) -> None:
        self._slot_names = slot_names
        self._declared: dict[frozenset[str], _Declared] = {}
        self._headways_s: dict[frozenset[str], float] = {}
        self._headway_rules: dict[frozenset[str], list[tuple[ProcessRule, set[str | None], set[str]]]] = {}
        self._usual_headway_s = max(each.settings.headway_s for each in area.alignments)
        known = [*(journey.train.line for journey in journeys), *slot_names.values()]
        for each in area.alignments:
            for position, rule in enumerate(each.corridor.sections, start=1):
                with naming(area, each.name, rule=f"sections[{position}]"):
                    check_trains(rule.fast, known)
                    path = each.route.path(each.labels[rule.from_station], each.labels[rule.to_station])
                    if not path:
                        raise InputError(f"no section runs from {rule.from_station!r} to {rule.to_station!r}")
                self._declared |= dict.fromkeys(map(frozenset, pairwise(path)), _Declared(rule, path[1:-1]))
            rules = [
                rule for rule in each.corridor.processes if rule.kind == "headway" and rule.min_s is not None
            ]
            for edge in each.route.edges:
                key = frozenset(edge)
                own_s = recorded_s.get(key, each.settings.headway_s)
                self._headways_s[key] = max(self._headways_s.get(key, 0), own_s)
                for headway in rules:
                    named = {
                        each.labels.get(name) for name in (headway.from_station, headway.to_station) if name
                    }
                    origins = {"forward": {edge[0]}, "reverse": {edge[1]}}.get(
                        headway.direction or "", set(edge)
                    )
                    self._headway_rules.setdefault(key, []).append((headway, named, origins))

    def for_other_trains(self, slot_names: Mapping[Journey, str]) -> "Tracks":
        tracks = copy(self)
        tracks._slot_names = slot_names
        return tracks

    def track_of(self, journey: Journey, start: str, end: str) -> str:
        """A name that is the same for trains that follow each other from `start` to `end`."""
        declared = self._declared.get(frozenset((start, end)))
        if declared is None or declared.rule.tracks <= 2:
            return "main"
        if declared.rule.fast:
            return "fast" if self._is_among(journey, declared.rule.fast) else "main"
        if not declared.between:
            return f"line {journey.train.line}"
        return "main" if any(stops and name in declared.between for name, stops in journey.shape) else "fast"

    def crossing_s(self, start: str, end: str) -> float | None:
        """On single track, the least time from one train leaving it to an opposing one entering."""
        declared = self._declared.get(frozenset((start, end)))
        return declared.rule.crossing_s if declared and declared.rule.tracks == 1 else None

    def headway_s(self, journey: Journey | None, start: str, end: str, station: str) -> float:
        """How far the next train must stay behind this one, at one end of the section."""
        key = frozenset((start, end))
        headway_s = self._headways_s.get(key, self._usual_headway_s)
        for rule, named, origins in self._headway_rules.get(key, ()):
            is_chosen = not rule.trains or (journey is not None and self._is_among(journey, rule.trains))
            if is_chosen and named <= {station} and start in origins:
                headway_s = rule.min_s or 0
        return headway_s

    def _is_among(self, journey: Journey, names: Sequence[str]) -> bool:
        return journey.train.line in names or self._slot_names.get(journey) in names


def check_trains(names: Sequence[str], known: Sequence[str]) -> None:
    known = [name for name in dict.fromkeys(known) if name]
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f" It has {some(map(repr, known), 8)}."
            raise InputError(f"the pattern has no train or line {name!r}.{hint}")
