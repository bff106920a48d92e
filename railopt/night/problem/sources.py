"""The timetables and records of a run, and where a corridor's stations are in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import polars as pl

from railopt.config.file import Aliases, Config
from railopt.errors import InputError, some, suggestion
from railopt.ingest.records.read import read_records
from railopt.ingest.schema import STATION_NAMES, Timetable
from railopt.ingest.timetables.read import read_timetable
from railopt.night.day.stations import StationIndex, with_aliases
from railopt.night.problem.selection import StationLabels

# Short numbers are row ids as often as station codes, so they say nothing about another source.
_SHORTEST_SHARED_NUMBER = 5


@dataclass(frozen=True, eq=False)
class Placement:
    """A corridor's stations in each source, as maps from the source's ids to the corridor's labels."""

    labels: StationLabels
    timetables: list[tuple[Timetable, dict[str, str]]]
    records: dict[str, str]


@dataclass(frozen=True, eq=False)
class Sources:
    """`scan_records` takes station ids and gives the RECORDS there."""

    timetables: Sequence[Timetable] = ()
    record_stations: pl.DataFrame | None = None
    scan_records: Callable[[list[str]], pl.LazyFrame] | None = None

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
        names = {label: self._names_of(with_aliases(label, aliases.stations)) for label in stations}
        *timetable_indexes, record_index = self._indexes
        in_timetables = [
            (timetable, labels)
            for timetable, index in zip(self.timetables, timetable_indexes, strict=True)
            if len(set((labels := index.labels(names)).values())) >= 2
        ]
        in_records = record_index.labels(names)
        in_reference = [labels for _, labels in in_timetables] or [in_records]
        # A station that no source knows is the likelier mistake, so it is reported first.
        for label in sorted(
            stations, key=lambda label: any(index.find(names[label]) for index in self._indexes)
        ):
            if not any(label in labels.values() for labels in in_reference):
                raise InputError(self._why_missing(label, names[label], bool(in_timetables)))
        return Placement(StationLabels(names), in_timetables, in_records)

    @cached_property
    def _indexes(self) -> list[StationIndex]:
        record_stations = STATION_NAMES.to_frame() if self.record_stations is None else self.record_stations
        return [StationIndex(each.station_names) for each in self.timetables] + [
            StationIndex(record_stations)
        ]

    def _names_of(self, given: list[str]) -> list[str]:
        """Add what the sources call the station: one's code may be the other's id."""
        found = (name for index in self._indexes for name in index.names(index.find(given)))
        telling = (name for name in found if not name.isdecimal() or len(name) >= _SHORTEST_SHARED_NUMBER)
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
    return Sources.in_memory(records.rows, records.station_names, timetables)
