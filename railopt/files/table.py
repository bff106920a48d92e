"""What every kind of table offers, and how its columns are found by name."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import polars as pl

from railopt.errors import InputError, some, suggestion
from railopt.notices import Notice

LINE_NUMBER = "line_number"
FAULT = "row_fault"
MAX_TITLE_ROWS = 50


@dataclass(frozen=True)
class Table:
    """A table that is read in batches.

    `batches` takes {name to give: position in `header`}. A batch has those columns, as trimmed text with
    null for an empty cell, then `LINE_NUMBER`, and `FAULT`, which says why a row is malformed. Blank rows
    are left out. Sources with types of their own keep their timestamps, and what is no plain value.
    """

    name: str
    header: Sequence[str]
    batches: Callable[[Mapping[str, int]], Iterator[pl.DataFrame]]
    notices: set[Notice] = field(default_factory=set)  # Filled as the batches are read.

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, title in enumerate(self.header):
            positions.setdefault(folded(title), []).append(position)
        return positions

    def position(self, column: str) -> int | None:
        """Find a column whatever its case, spaces and punctuation."""
        alike = self._positions.get(folded(column), [])
        found = [position for position in alike if self.header[position] == column] or alike
        if len(found) > 1:
            raise InputError(f"{self.name}: has the column {column!r} twice. Rename or remove one.")
        return found[0] if found else None

    def find(self, columns: Iterable[str]) -> tuple[dict[str, int], dict[str, pl.Expr]]:
        """The positions of those that it has, and empty cells for the others."""
        found = {column: self.position(column) for column in columns}
        absent = {column: pl.lit(None, pl.String) for column, at in found.items() if at is None}
        return {column: at for column, at in found.items() if at is not None}, absent

    def require(self, columns: Iterable[str], advice: str = "") -> None:
        positions = {column: self.position(column) for column in columns}
        missing = [column for column, position in positions.items() if position is None]
        if missing:
            unclaimed = (title for at, title in enumerate(self.header) if at not in positions.values())
            nearest = suggestion(missing[0], unclaimed)
            raise InputError(
                f"{self.name}: has no column {some(map(repr, missing))}.{nearest} "
                f"{self.describe_header()} {advice}".rstrip()
            )

    def describe_header(self) -> str:
        titles = [repr(title[:40]) for title in self.header if title]
        return f"Its columns are {some(titles, 25)}." if titles else "It is empty."


@lru_cache(maxsize=4096)
def folded(title: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).casefold()) or title


def header_score(cells: Sequence[str], known: Collection[str]) -> tuple[int, int]:
    """The header is the first row with the most `known` (folded) names; with none, the most cells."""
    matches = len({folded(cell) for cell in cells}.intersection(known))
    return matches, 0 if matches else sum(map(bool, cells))


def trimmed(cell: pl.Expr) -> pl.Expr:
    return cell.str.strip_chars().replace("", None)
