"""What every kind of table offers, and how its columns are found by name."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from railopt.errors import InputError, some, suggestion

LINE_NUMBER = "line_number"
FAULT = "row_fault"
MAX_TITLE_ROWS = 50


@dataclass(frozen=True)
class Table:
    """A table that is read in batches.

    `batches` takes {name to give: position in `header`}. A batch has those columns, as trimmed text with
    null for an empty cell, then `LINE_NUMBER`, and `FAULT`, which says why a row is malformed. Blank rows
    are left out. Sources with types of their own keep their timestamps.
    """

    name: str
    header: Sequence[str]
    batches: Callable[[Mapping[str, int]], Iterator[pl.DataFrame]]

    def position(self, column: str) -> int | None:
        """Find a column whatever its case, spaces and punctuation."""
        exact = [position for position, title in enumerate(self.header) if title == column]
        found = exact or [
            position for position, title in enumerate(self.header) if folded(title) == folded(column)
        ]
        if len(found) > 1:
            raise InputError(f"{self.name}: has the column {column!r} twice. Rename or remove one.")
        return found[0] if found else None

    def require(self, columns: Iterable[str], advice: str = "") -> None:
        missing = [column for column in columns if self.position(column) is None]
        if missing:
            nearest = suggestion(missing[0], self.header)
            raise InputError(
                f"{self.name}: has no column {some(map(repr, missing))}.{nearest} "
                f"{self.describe_header()} {advice}".rstrip()
            )

    def describe_header(self) -> str:
        titles = [repr(title[:40]) for title in self.header if title]
        return f"Its columns are {some(titles, 25)}." if titles else "It is empty."


def folded(title: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).casefold()) or title


def header_score(cells: Sequence[str], known: Collection[str]) -> tuple[int, int]:
    """The header is the first row with the most `known` (folded) names; with none, the most cells."""
    matches = len({folded(cell) for cell in cells}.intersection(known))
    return matches, 0 if matches else sum(map(bool, cells))


def trimmed(cell: pl.Expr) -> pl.Expr:
    text = cell.str.strip_chars()
    return pl.when(text != "").then(text)
