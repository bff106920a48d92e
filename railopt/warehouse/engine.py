"""Opening a DuckDB file the way railopt needs it."""

import tempfile
from pathlib import Path
from uuid import uuid4

import duckdb

# A checkpoint rewrites each table's last row group, so small groups keep a late run as cheap as the first.
_FOR_WRITING = "STORAGE_VERSION 'v1.0.0', ROW_GROUP_SIZE 16384"


def attach(database: Path, *, read_only: bool) -> duckdb.DuckDBPyConnection:
    """Open a file in a DuckDB instance of its own: `connect(path)` may hand back one on a replaced file."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": str(Path(tempfile.gettempdir()) / f"railopt-{uuid4().hex}"),
        }
    )
    try:
        connection.execute("SET enable_progress_bar = false")
        attach_as(connection, database, "railopt", read_only=read_only)
        connection.execute("USE railopt")
    except duckdb.Error:
        connection.close()
        raise
    return connection


def attach_as(connection: duckdb.DuckDBPyConnection, database: Path, name: str, *, read_only: bool) -> None:
    options = "READ_ONLY" if read_only else _FOR_WRITING
    connection.execute(f"ATTACH {literal(str(database.absolute()))} AS {name} (TYPE duckdb, {options})")


def literal(text: str) -> str:
    """Quote text for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
