"""One read-only statement on the warehouse, written out or named in sql/queries/, and its result as text."""

import csv
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import duckdb

from railopt.errors import InputError, some, suggestion
from railopt.files.values import inert
from railopt.warehouse.reader import open_warehouse
from railopt.warehouse.schema import scripts

_READING = {"SELECT", "EXPLAIN", "PRAGMA", "MULTI"}  # A PIVOT counts as MULTI.
_BATCH_ROWS = 10_000
_STRING_OR_NOT_FINITE = re.compile(r'("(?:[^"\\]|\\.)*")|NaN|-?Infinity')


def named_queries() -> dict[str, str]:
    """What each shipped query answers: the first line of its file."""
    return {name: text.splitlines()[0].removeprefix("-- ") for name, text in scripts("queries").items()}


@contextmanager
def querying(
    folder: Path, query: str, parameters: Mapping[str, str] | None = None
) -> Iterator[duckdb.DuckDBPyRelation]:
    """Yield the result. An error in the query, even one met while fetching, is an `InputError`."""
    text, is_named = _resolve(query)
    with open_warehouse(folder) as connection:
        # The kind of a statement proves nothing, as a SELECT can hold a COPY. This is what stops writes.
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            values = _values(_one_statement(connection, text).named_parameters, parameters or {}, is_named)
            result = connection.sql(_without_ending(text), params=values or None)
            if result is None:
                raise InputError("railopt sql only reads, and this statement returns no rows.")
            yield result
        except duckdb.PermissionException as error:
            raise InputError(f"railopt sql reads the warehouse and touches no other file. {error}") from error
        except duckdb.Error as error:
            raise InputError(str(error)) from error


def _resolve(query: str) -> tuple[str, bool]:
    shipped = scripts("queries")
    name = query.strip()
    if name in shipped:
        return shipped[name], True
    if re.fullmatch(r"[\w-]+", name):
        raise InputError(f"no query is named {name!r}.{suggestion(name, shipped)} `railopt sql` lists them.")
    return query, False


def _one_statement(connection: duckdb.DuckDBPyConnection, text: str) -> duckdb.Statement:
    statements = connection.extract_statements(text)
    if len(statements) != 1:
        raise InputError(f"give exactly one SQL statement, not {len(statements)}.")
    if statements[0].type.name not in _READING:
        raise InputError(f"railopt sql only reads; it does not run {statements[0].type.name} statements.")
    return statements[0]


def _without_ending(text: str) -> str:
    """DuckDB nests the statement in another, where a semicolon before a last comment would not parse."""
    code = text.encode()  # Tokens are placed by byte.
    tokens = [start for start, kind in duckdb.tokenize(text) if kind.name == "operator"]
    ends = [start for start in tokens if code[start : start + 1] == b";" and code[:start].strip(b"; \n")]
    return code[: min(ends, default=len(code))].decode()


def _values(wanted: set[str], given: Mapping[str, str], is_named: bool) -> dict[str, str | None]:
    """A named query has a default for each of its parameters, which null selects."""
    if unknown := sorted(given.keys() - wanted):
        raise InputError(
            f"the query has no parameter {some(unknown)}; it takes {some(sorted(wanted)) or 'none'}."
        )
    if not is_named and (missing := sorted(wanted - given.keys())):
        raise InputError(f"give a value for {some(missing)} with --param NAME=VALUE.")
    return {name: given.get(name) for name in wanted}


def text_rows(result: duckdb.DuckDBPyRelation) -> Iterator[tuple[str | None, ...]]:
    """DuckDB spells the values, so every type comes out, and no digit is lost."""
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
