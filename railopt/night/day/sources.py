"""The timetables and records of a run, and where a corridor's stations are in them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

import polars as pl

from railopt.config.file import Aliases, Config
from railopt.errors import InputError, some, suggestion
from railopt.ingest.records.read import read_records
from railopt.ingest.schema import STATION_NAMES, Timetable
from railopt.ingest.timetables.read import read_timetable
from railopt.night.day.positions import Positions, far_apart, positions_of
from railopt.night.day.stations import StationIndex, with_aliases
from railopt.notices import Notice

# Short numbers are row ids as often as station codes. So they name the same station in a timetable and in the
# records only if this share of the newest day's departures are planned alike under them.
_SHORTEST_SHARED_NUMBER, _PLANNED_ALIKE = 5, 0.5


@dataclass(frozen=True, eq=False)
class Placement:
    """A corridor's stations in each source, as maps from the source's ids to the corridor's labels."""

    names: dict[str, list[str]]  # of each label
    timetables: dict[int, dict[str, str]]  # by position, those that have two of the stations
    records: dict[str, str]
    spoken: dict[str, str]  # a name in words, for each label that has one
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class Sources:
    """`scan_records` takes station ids and gives the RECORDS there."""

    timetables: Sequence[Timetable] = ()
    record_stations: pl.DataFrame | None = None
    scan_records: Callable[[list[str]], pl.LazyFrame] | None = None
    coarseness_s: Mapping[date, int] = field(default_factory=dict)  # of records that are predictions

    @classmethod
    def in_memory(
        cls,
        records: pl.DataFrame | None = None,
        station_names: pl.DataFrame | None = None,
        timetables: Sequence[Timetable] = (),
    ) -> Self:
        if records is None:
            return cls(timetables)
        if station_names is None:
            station_names = records.select("station", name="station").unique(maintain_order=True)
        return cls(timetables, station_names, lambda ids: records.lazy().filter(pl.col("station").is_in(ids)))

    def place(self, stations: Sequence[str], aliases: Aliases) -> Placement:
        """Find the stations. Each must be in the source of the reference timetable."""
        given = {label: with_aliases(label, aliases.stations) for label in stations}
        *timetable_indexes, record_index = self._indexes
        names = {label: self._names_of(own) for label, own in given.items()}
        in_timetables, notices = {}, []
        for number, index in enumerate(timetable_indexes):
            labels = index.labels(names)
            if len(set(labels.values())) >= 2:
                in_timetables[number] = labels
                for stranger, notice in far_apart(labels, stations, self.positions[number]):
                    notices.append(notice)
                    label = labels.pop(stranger)
                    kept = [station for station, own in labels.items() if own == label]
                    foreign = set(index.names([stranger])) - {*index.names(kept), *given[label]}
                    names[label] = [name for name in names[label] if name not in foreign]
        in_records = record_index.labels(names)
        for number, labels in in_timetables.items():
            shared = self._shared_numbers[number] & labels.keys()
            in_records = {station: labels[station] for station in sorted(shared)} | in_records
        in_reference = list(in_timetables.values()) or [in_records]
        # A station that no source knows is the likelier mistake, so it is reported first.
        for label in sorted(
            stations, key=lambda label: any(index.find(names[label]) for index in self._indexes)
        ):
            if not any(label in labels.values() for labels in in_reference):
                raise InputError(self._why_missing(label, names[label], bool(in_timetables)))
        return Placement(names, in_timetables, in_records, _spoken(names), notices)

    def knows(self, names: Sequence[str]) -> bool:
        return any(index.find(names) for index in self._indexes)

    @cached_property
    def positions(self) -> list[Positions]:
        return [positions_of(timetable) for timetable in self.timetables]

    @cached_property
    def _indexes(self) -> list[StationIndex]:
        record_stations = STATION_NAMES.to_frame() if self.record_stations is None else self.record_stations
        return [StationIndex(each.station_names) for each in self.timetables] + [
            StationIndex(record_stations)
        ]

    @cached_property
    def _shared_numbers(self) -> list[set[str]]:
        """For each timetable, the short numbers by which the records know its stations too."""
        recorded = set() if self.record_stations is None else set(self.record_stations["station"])
        shared = []
        for timetable in self.timetables:
            numbers = set(filter(_is_short_number, recorded & set(timetable.station_names["station"])))
            shared.append(numbers if numbers and self._are_planned_alike(timetable, numbers) else set())
        return shared

    def _are_planned_alike(self, timetable: Timetable, stations: set[str]) -> bool:
        assert self.scan_records is not None
        key, day = ("station", "planned_departure_s"), pl.col("service_date")
        records = self.scan_records(sorted(stations))
        newest = records.filter(day == records.select(day.max()).collect().item())
        departures = set(newest.select(key).drop_nulls().collect().iter_rows())
        alike = departures & set(timetable.calls.select(key).iter_rows())
        return len(alike) > _PLANNED_ALIKE * len(departures)

    def _names_of(self, given: list[str]) -> list[str]:
        """Add what the sources call the station: one's code may be the other's id."""
        found = (name for index in self._indexes for name in index.names(index.find(given)))
        telling = (name for name in found if not _is_short_number(name))
        return list(dict.fromkeys([*given, *telling]))

    def _why_missing(self, label: str, names: list[str], from_timetable: bool) -> str:
        *timetable_indexes, record_index = self._indexes
        if from_timetable and record_index.find(names):
            hint = suggestion(label, (name for index in timetable_indexes for name in index.names()))
            return f"station {label!r} is not in the timetable; add it to [aliases.stations].{hint}"
        known = [name for index in self._indexes for name in index.names()]
        if any(index.find(names) for index in timetable_indexes):
            return f"station {label!r} is in a timetable that has none of the corridor's other stations"
        hint = (
            suggestion(label, known)
            or f" The sources have {some(map(repr, sorted(set(known))), 8) or 'none'}."
        )
        return f"unknown station {label!r}.{hint}"


def read_sources(config: Config) -> Sources:
    """Read everything into memory, with no warehouse."""
    timetables = [read_timetable(source) for source in config.timetables]
    if not config.records:
        return Sources(timetables)
    records = read_records(*config.records, timetables=config.timetables)
    return replace(
        Sources.in_memory(records.rows, records.station_names, timetables), coarseness_s=records.coarseness_s
    )


def _is_short_number(name: str) -> bool:
    return name.isdecimal() and len(name) < _SHORTEST_SHARED_NUMBER


def _spoken(names: dict[str, list[str]]) -> dict[str, str]:
    """The first name that reads as a word rather than as a code."""
    words = {
        label: [name for name in own if re.search(r"[^\W\d_]{4}", name) and "_" not in name]
        for label, own in names.items()
    }
    return {
        label: max(own[:3], key=lambda name: (not name.isupper() or " " in name, name != label))
        for label, own in words.items()
        if own
    }
