"""A text table in which every row must be right. Each refusal names the file, the line and the cause."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import polars as pl

from railopt.errors import InputError, suggestion
from railopt.files.streams import Stream, stream_of
from railopt.files.table import FAULT, LINE_NUMBER, Table
from railopt.files.text import text_table
from railopt.files.values import is_missing, numbers
from railopt.notices import Notice

# Far above any duration, count or weight, and far below where sums of them lose their precision.
MAX_NUMBER = 1e10


def read_table(
    source: Path | bytes | Stream,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    *,
    name: str | None = None,
    header: Sequence[str] | None = None,
    comment: str | None = None,
    encoding: str | None = None,
    notices: list[Notice] | None = None,
) -> pl.DataFrame:
    """Return every named column as trimmed text, null where empty, and `line_number`.

    `required` and `optional` columns are found whatever their case and punctuation, and get the spelling
    given here; an absent optional one is null. `header` names the columns of a file that has no header.
    Lines that start with `comment` are skipped. Warnings about the file are added to `notices`.
    """
    stream = source if isinstance(source, Stream) else stream_of(source, name)
    table = text_table(stream, (*required, *optional), header=header, comment=comment, encoding=encoding)
    table.require(required)
    positions = _positions(table, (*required, *optional))
    schema = {**dict.fromkeys(positions, pl.String()), LINE_NUMBER: pl.Int64(), FAULT: pl.String()}
    rows = pl.concat([pl.DataFrame(schema=schema), *table.batches(positions)])
    for line_number, fault in rows.select(LINE_NUMBER, FAULT).drop_nulls().iter_rows():
        raise InputError(f"{table.name}, line {line_number}: {fault}.")
    if notices is not None:
        notices += [replace(notice, message=f"{table.name}: {notice.message}") for notice in table.notices]
    return rows.drop(FAULT).with_columns(**table.find(optional)[1])


def _positions(table: Table, expected: Sequence[str]) -> dict[str, int]:
    spelling = {table.position(column): column for column in expected}
    positions: dict[str, int] = {}
    for position, title in enumerate(table.header):
        if title and title not in (LINE_NUMBER, FAULT):
            positions.setdefault(spelling.get(position, title), position)
    return positions


@dataclass(frozen=True)
class Rows:
    """A table from `read_table`, with the name of its file."""

    name: str
    frame: pl.DataFrame

    def where(self, wanted: pl.Expr | pl.Series) -> Self:
        return type(self)(self.name, self.frame.filter(wanted))

    def with_columns(self, **columns: pl.Expr | pl.Series) -> Self:
        return type(self)(self.name, self.frame.with_columns(**columns))

    def refuse(self, is_bad: pl.Expr | pl.Series, cause: str) -> None:
        """Stop at the first bad row. `cause` may quote that row's cells, as in "{stop_id!r} is unknown"."""
        bad = self.frame.filter(is_bad)
        if bad.height:
            raise self._error(bad, cause.format_map(bad.row(0, named=True)))

    def at_most(self, limit: int, what: str) -> None:
        if self.frame.height > limit:
            raise InputError(f"{self.name}: has {self.frame.height:,} {what}; the limit is {limit:,}.")

    def filled(self, column: str) -> pl.Series:
        self.refuse(pl.col(column).is_null(), f"{column} is empty.")
        return self.frame[column]

    def unique(self, column: str) -> pl.Series:
        values = self.filled(column)
        self.refuse(~values.is_first_distinct(), f"{column} {{{column}!r}} is used on an earlier line too.")
        return values

    def numbers(self, column: str, empty: float | None = None, least: float = -MAX_NUMBER) -> pl.Series:
        """Read finite numbers. An empty cell stands for `empty`, or is refused if that is None."""
        values = self.frame[column].cast(pl.Float64, strict=False)
        if self.frame[column].dtype == pl.String or not values.is_finite().all():
            text = self.with_columns(**{column: pl.col(column).cast(pl.String)})
            text._refuse_thousands_points(column)
            values = numbers(text.frame, column, self.name)
        if empty is None:
            self.refuse(values.is_null(), f"{column} has no value.")
        self.refuse(values.abs() > MAX_NUMBER, f"{column} is {{{column}}}, which is too large.")
        self.refuse(values < least, f"{column} is {{{column}}}, but must be {least:g} or more.")
        return values if empty is None else values.fill_null(empty)

    def integers(self, column: str, empty: int | None = None, least: float = -MAX_NUMBER) -> pl.Series:
        values = self.numbers(column, empty, least)
        self.refuse(values != values.round(), f"{column} is {{{column}}}, but must be a whole number.")
        return values.cast(pl.Int64)

    def text(self, column: str) -> pl.Series:
        """Read optional text, in which a placeholder such as NULL means none."""
        return self.frame.select(pl.when(~is_missing(pl.col(column))).then(column)).to_series()

    def choices(self, column: str, allowed: Sequence[str]) -> pl.Series:
        values = self.filled(column).str.to_lowercase()
        self.refuse(~values.is_in(allowed), f"{column} is {{{column}!r}}, not one of {', '.join(allowed)}.")
        return values

    def positions(self, column: str, ids: pl.Series, file: str) -> pl.Series:
        """Look each cell up among the unique `ids` of another file. An empty cell gives null."""
        cells = self.frame[column]
        found = cells.replace_strict(ids, pl.int_range(len(ids), eager=True), default=None).cast(pl.Int64)
        unknown = self.frame.filter(found.is_null() & cells.is_not_null())
        if unknown.height:
            cell = unknown[column][0]
            raise self._error(unknown, f"{column} {cell!r} is not in {file}.{suggestion(cell, ids[:20_000])}")
        return found

    def _refuse_thousands_points(self, column: str) -> None:
        """1.920 is over a thousand where decimals take commas, or where no other number has a point."""
        cells = self.frame[column]
        is_grouped = cells.str.contains(r"^-?[1-9]\d{0,2}\.\d{3}$")
        if not is_grouped.any():
            return
        has_commas = self.frame.select(
            pl.any_horizontal(pl.col(pl.String).str.contains(r"^-?\d+,\d+$").any())
        )
        is_alone = is_grouped.sum() == cells.str.contains(".", literal=True).sum() < cells.count()
        self.refuse(
            is_grouped & (cells.str.ends_with("0") & is_alone | bool(has_commas.item())),
            f"{column} is {{{column}}}, in which the point may mark thousands. Write it without.",
        )

    def _error(self, bad: pl.DataFrame, cause: str) -> InputError:
        others = f" The same holds for {bad.height - 1:,} more." if bad.height > 1 else ""
        place = f"line {bad[LINE_NUMBER][0]}"
        return InputError(f"{self.name}, {place}: {cause}{others}")
