"""Finds a corridor's stations in a source, by id, code or name."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from railopt.errors import InputError, suggestion


def folded(name: str) -> str:
    """The form in which two spellings of one name compare equal."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def with_aliases(name: str, aliases: Mapping[str, Sequence[str]]) -> list[str]:
    groups = ((key, *others) for key, others in aliases.items())
    return [name, *(alias for group in groups if folded(name) in map(folded, group) for alias in group)]


class StationIndex:
    """The stations of one source, from its STATION_NAMES frame."""

    def __init__(self, station_names: pl.DataFrame) -> None:
        self._names: dict[str, list[str]] = {}
        self._by_name: defaultdict[str, set[str]] = defaultdict(set)
        for station, name in station_names.select("station", "name").iter_rows():
            self._names.setdefault(station, [station]).extend([name] if name else [])
        for station, names in self._names.items():
            for name in names:
                self._by_name[folded(name)].add(station)

    def names(self, stations: Iterable[str] | None = None) -> list[str]:
        """All that the source calls these stations, or any station."""
        return [
            name
            for station in (self._names if stations is None else stations)
            for name in self._names[station]
        ]

    def find(self, names: Iterable[str]) -> list[str]:
        """The ids that go by any of the names. An exact id wins over another station's name."""
        found = ({name} if name in self._names else self._by_name.get(folded(name), set()) for name in names)
        return sorted(set().union(*found))

    def labels(self, names_by_label: Mapping[str, Sequence[str]]) -> dict[str, str]:
        """Map the source's ids to the corridor's labels. Labels that the source lacks are left out."""
        labels: dict[str, str] = {}
        for label, names in names_by_label.items():
            for station in self.find(names):
                if labels.setdefault(station, label) != label:
                    raise InputError(f"{labels[station]!r} and {label!r} are the same station, {station!r}")
        return labels


class StationLabels:
    """Maps every name of a corridor's stations to the label that its problem uses."""

    def __init__(self, names_by_label: Mapping[str, Sequence[str]]) -> None:
        self._names_by_label = names_by_label
        self._by_name = {folded(name): label for label, names in names_by_label.items() for name in names}
        self._by_name.update({folded(label): label for label in names_by_label})

    def get(self, name: str) -> str | None:
        return name if name in self._names_by_label else self._by_name.get(folded(name))

    def __getitem__(self, name: str) -> str:
        label = self.get(name)
        if label is None:
            known = (each for label, names in self._names_by_label.items() for each in (label, *names))
            raise InputError(f"{name!r} is not a station of the corridor.{suggestion(name, known)}")
        return label
