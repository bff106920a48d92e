"""The result of a read-only query on DuckDB, SQLite or PostgreSQL, as a table."""

import os
import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import duckdb
import polars as pl

from railopt.errors import InputError
from railopt.files.streams import stream_of
from railopt.files.table import Table
from railopt.files.typed import BATCH_ROWS, frames_table, is_database

_FETCHED_ROWS = 50_000
_CONNECT_TIMEOUT_S = 20
# Polars cannot take DuckDB's intervals, and would take a time of day without its offset.
_PORTABLE = {"INTERVAL": "round(epoch(#{0}) * 1000)::BIGINT", "TIME WITH TIME ZONE": "#{0}::VARCHAR"}
_REFUSALS = (
    "authentication failed",
    "no password supplied",
    "does not exist",
    "pg_hba.conf",
    "permission denied",
)


def query_table(name: str, database: Path | str, query: str, timezone: str | None = None) -> Table:
    """`database` is a file, or the URL of a PostgreSQL server. The table can be read once.

    The query sees `timezone` as its local time, and by default UTC: the server's may not be the railway's.
    A database that is busy or out of reach raises `ConnectionError`, which is worth another try.
    """
    query = query.strip().rstrip(";")
    if isinstance(database, str):
        results = _from_postgresql(name, database, query, timezone or "UTC")
    elif (head := stream_of(database).head(16)).startswith(b"SQLite format"):
        results = _from_sqlite(name, database, query, timezone)
    elif is_database(head):
        results = _from_duckdb(name, database, query, timezone or "UTC")
    else:
        raise InputError(
            f"{database}: is neither a DuckDB nor an SQLite database, so `query` cannot run on it."
        )
    return frames_table(name, next(results).columns, lambda _positions: results)


def _from_duckdb(name: str, path: Path, query: str, timezone: str) -> Iterator[pl.DataFrame]:
    """Like the others, this yields an empty frame with the result's columns, and then its rows."""
    settings: dict[str, Any] = {"autoinstall_known_extensions": False, "enable_external_access": False}
    try:
        with duckdb.connect(path, read_only=True, config=settings) as connection:
            connection.execute("SET TimeZone = ?", [timezone])
            if [statement.type for statement in connection.extract_statements(query)] != [
                duckdb.StatementType.SELECT
            ]:
                raise InputError(f"{name}: the query failed (it must be one SELECT).")
            result = connection.sql(query)
            yield _empty(name, result.columns)
            types = [str(each) for each in result.types]
            columns = (
                _PORTABLE.get(each, "#{0}").format(at) + f" AS c{at}" for at, each in enumerate(types, 1)
            )
            intervals = [f"c{at}" for at, each in enumerate(types, 1) if each == "INTERVAL"]
            for batch in result.project(", ".join(columns)).to_arrow_reader(BATCH_ROWS):
                yield pl.DataFrame(batch).with_columns(pl.col(intervals).cast(pl.Duration("ms")))
    except duckdb.Error as error:
        raise _failure(name, error, is_passing="Could not set lock" in str(error)) from None


def _from_sqlite(name: str, path: Path, query: str, timezone: str | None) -> Iterator[pl.DataFrame]:
    try:
        connect = partial(sqlite3.connect, uri=True, check_same_thread=False)
        with (
            closing(connect(f"{path.absolute().as_uri()}?mode=ro")) as connection,
            closing(connect(":memory:")) as plain,
        ):
            if timezone and re.search(r"'(localtime|utc)'", query, re.IGNORECASE):
                for function in "date", "time", "datetime", "julianday", "unixepoch", "strftime":
                    connection.create_function(
                        function, -1, partial(_in_zone, plain, ZoneInfo(timezone), function)
                    )
            cursor = connection.execute(query)
            yield from _fetched(name, [column[0] for column in cursor.description or ()], cursor.fetchmany)
    except sqlite3.Error as error:
        raise _failure(name, error, is_passing="is locked" in str(error)) from None


def _in_zone(plain: sqlite3.Connection, zone: ZoneInfo, function: str, *arguments: Any) -> Any:
    """One of SQLite's date functions, with 'localtime' and 'utc' in `zone` instead of the machine's."""

    def call(function: str, *arguments: object) -> Any:
        return plain.execute(f"SELECT {function}({', '.join('?' * len(arguments))})", arguments).fetchone()[0]

    start = 1 if function == "strftime" else 0
    moment: list[object] = []
    for argument in arguments[start:]:
        if (word := str(argument).lower()) not in ("localtime", "utc"):
            moment.append(argument)
            continue
        if (text := call("strftime", "%Y-%m-%d %H:%M:%f", *moment)) is None:
            return None
        source, target = (UTC, zone) if word == "localtime" else (zone, UTC)
        converted = datetime.fromisoformat(text).replace(tzinfo=source).astimezone(target)
        moment = [converted.replace(tzinfo=None).isoformat()]
    return call(function, *arguments[:start], *moment)


def _from_postgresql(name: str, url: str, query: str, timezone: str) -> Iterator[pl.DataFrame]:
    try:
        import psycopg
    except ImportError:
        raise InputError(
            f"{name}: reading PostgreSQL needs an extra: pip install 'railopt[postgres]'."
        ) from None
    try:
        with psycopg.connect(url, connect_timeout=_CONNECT_TIMEOUT_S, client_encoding="utf8") as connection:
            connection.read_only = True
            # Psycopg reads dates and intervals in these styles only, and a server may be set to others.
            for setting in ("TimeZone", timezone), ("DateStyle", "ISO"), ("IntervalStyle", "postgres"):
                connection.execute("SELECT set_config(%s, %s, false)", setting)
            with connection.cursor("railopt") as cursor:  # A named cursor leaves the rows on the server.
                cursor.execute(query.encode())
                yield from _fetched(
                    name, [column.name for column in cursor.description or ()], cursor.fetchmany
                )
    except psycopg.Error as error:
        is_refused = any(words in str(error) for words in _REFUSALS)
        advice = (
            " The password comes from the environment variable PGPASSWORD."
            if "password" in str(error)
            else ""
        )
        is_passing = isinstance(error, psycopg.OperationalError) and not is_refused
        raise _failure(name, error, is_passing, advice) from None


def _fetched(
    name: str, columns: Sequence[str], fetch: Callable[[int], Sequence[Sequence[object]]]
) -> Iterator[pl.DataFrame]:
    empty = _empty(name, columns)
    yield empty
    while rows := fetch(_FETCHED_ROWS):
        yield pl.DataFrame(
            [list(map(_text, column)) for column in zip(*rows, strict=True)], empty.schema, orient="col"
        )


def _empty(name: str, columns: Sequence[str]) -> pl.DataFrame:
    if len(set(columns)) < len(columns):
        raise InputError(f"{name}: the query gives two columns the same name. Rename one with AS.")
    return pl.DataFrame(schema=dict.fromkeys(columns, pl.String))


def _text(value: object) -> str | None:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        return f"{'-' if value < timedelta() else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return None if value is None else str(value)


def _failure(name: str, error: Exception, is_passing: bool, advice: str = "") -> Exception:
    cause = str(error).strip().partition("\n")[0]
    if password := os.environ.get("PGPASSWORD"):
        cause = cause.replace(password, "***")
    if is_passing:
        return ConnectionError(f"{name}: the database is busy or out of reach ({cause}).")
    return InputError(f"{name}: the query failed ({cause}).{advice}")
