"""Read a whole text table, for inputs in which every row must be right."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from railopt.errors import InputError
from railopt.files.streams import Stream, stream_of
from railopt.files.table import FAULT, LINE_NUMBER, Table
from railopt.files.text import text_table
from railopt.notices import Notice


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
    absent = (pl.lit(None, pl.String).alias(column) for column in optional if column not in positions)
    return rows.drop(FAULT).with_columns(absent)


def _positions(table: Table, expected: Sequence[str]) -> dict[str, int]:
    spelling = {table.position(column): column for column in expected}
    positions: dict[str, int] = {}
    for position, title in enumerate(table.header):
        if title and title not in (LINE_NUMBER, FAULT):
            positions.setdefault(spelling.get(position, title), position)
    return positions
