"""One read-only statement on the warehouse, written out or by the name of a file in sql/queries/."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb

from railopt.errors import InputError, some, suggestion
from railopt.warehouse.reader import open_warehouse
from railopt.warehouse.schema import scripts

_READING = {"SELECT", "EXPLAIN", "PRAGMA", "MULTI"}  # A PIVOT counts as MULTI.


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
