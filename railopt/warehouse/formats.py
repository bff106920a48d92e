"""A query's result as text. DuckDB spells the values, so every type comes out, and no digit is lost."""

import csv
import json
import re
from collections.abc import Iterator
from typing import TextIO

import duckdb

from railopt.errors import InputError
from railopt.files.values import inert

_BATCH_ROWS = 10_000
_STRING_OR_NOT_FINITE = re.compile(r'("(?:[^"\\]|\\.)*")|NaN|-?Infinity')


def text_rows(result: duckdb.DuckDBPyRelation) -> Iterator[tuple[str | None, ...]]:
    return _spelled(result, "CAST({} AS VARCHAR)")


def write_csv(result: duckdb.DuckDBPyRelation, out: TextIO) -> None:
    is_text = [column_type.id in ("varchar", "enum") for column_type in result.types]
    writer = csv.writer(out, lineterminator="\n")
    rows = text_rows(result)
    writer.writerow(map(inert, result.columns))
    for row in rows:
        writer.writerow(
            inert(cell) if text and cell else cell for cell, text in zip(row, is_text, strict=True)
        )


def write_json(result: duckdb.DuckDBPyRelation, out: TextIO) -> None:
    """An array of objects, one to a line. JSON has no NaN or infinity, so these become null."""
    keys = [json.dumps(name, ensure_ascii=False) for name in _distinct(result.columns)]
    opening = "["
    for row in _spelled(result, "to_json({})"):
        members = ", ".join(f"{key}: {cell or 'null'}" for key, cell in zip(keys, row, strict=True))
        if "NaN" in members or "Infinity" in members:
            members = _STRING_OR_NOT_FINITE.sub(lambda match: match[1] or "null", members)
        out.write(f"{opening}{{{members}}}")
        opening = ",\n "
    out.write("[]\n" if opening == "[" else "]\n")


def _spelled(result: duckdb.DuckDBPyRelation, spelling: str) -> Iterator[tuple[str | None, ...]]:
    columns = [spelling.format(f"#{position + 1}") for position in range(len(result.columns))]
    with result.select(", ".join(columns)).to_arrow_reader(_BATCH_ROWS) as batches:
        try:
            for batch in batches:
                yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)
        except OSError as error:  # How Arrow passes on an error that the query meets part-way.
            raise InputError(str(error)) from error


def _distinct(names: list[str]) -> list[str]:
    """A repeated key would hide a column from whoever parses the object."""
    distinct: list[str] = []
    for name in names:
        key, repeat = name, 0
        while key in distinct or (repeat and key in names):
            repeat += 1
            key = f"{name}_{repeat}"
        distinct.append(key)
    return distinct
