"""Reading a warehouse, without waiting for anyone and without making anyone wait."""

import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.dataset

from railopt.errors import InputError
from railopt.warehouse.engine import attach
from railopt.warehouse.files import reporting_disk_errors
from railopt.warehouse.layout import Layout, log_of
from railopt.warehouse.records.scan import STORED_RECORDS, record_files
from railopt.warehouse.schema import bring_up_to_date, format_version, stored_version
from railopt.warehouse.snapshot import attach_snapshot


def open_warehouse(folder: Path | str) -> duckdb.DuckDBPyConnection:
    """A read-only DuckDB connection to the runs published so far, and to the loaded `records`."""
    layout = existing(Path(folder))
    connection = open_database(layout)
    # Through Arrow, so that the records stay readable where DuckDB may touch no file.
    files = [str(file.absolute()) for file in record_files(layout.folder)]
    schema = pl.DataFrame(schema=STORED_RECORDS).to_arrow().schema
    connection.register("records", pyarrow.dataset.dataset(files, schema=schema, format="parquet"))
    return connection


def existing(folder: Path) -> Layout:
    layout = Layout(folder)
    if not layout.database.is_file():
        raise InputError(
            f"{folder}: no warehouse here. Name the folder that holds railopt.duckdb with --warehouse, "
            "or make one with `railopt run`."
        )
    return layout


def open_database(layout: Layout) -> duckdb.DuckDBPyConnection:
    return _open_in_place(layout) or _open_private_copy(layout)


def _open_in_place(layout: Layout) -> duckdb.DuckDBPyConnection | None:
    """None if a read-write session has the file or left a log, or if the format is an older one."""
    if log_of(layout.database).exists():
        return None
    with suppress(duckdb.Error), ExitStack() as unless_usable:
        connection = unless_usable.enter_context(attach(layout.database, read_only=True))
        if stored_version(connection, layout.database) == format_version():
            unless_usable.pop_all()
            return connection
    return None


def _open_private_copy(layout: Layout) -> duckdb.DuckDBPyConnection:
    # The copy loses its name on return, and its room when the connection closes.
    with tempfile.TemporaryDirectory(prefix="railopt-") as scratch, reporting_disk_errors(Path(scratch)):
        copy = Path(scratch) / "copy"
        with open_copy(layout, copy) as connection:
            connection.execute("CHECKPOINT")
        return attach(copy, read_only=True)


def open_copy(layout: Layout, copy: Path) -> duckdb.DuckDBPyConnection:
    """A writable copy of the published database, in today's format."""
    try:
        with reporting_disk_errors(layout.folder):  # A full disk must not pass for damage.
            connection = attach_snapshot(layout, copy)
    except duckdb.Error as error:
        reason = str(error).replace(str(copy), str(layout.database))
        raise InputError(f"{layout.database} is damaged or not a warehouse: {reason}") from error
    with ExitStack() as on_error:
        on_error.enter_context(connection)
        connection.begin()
        bring_up_to_date(connection, stored_version(connection, layout.database))
        connection.commit()
        on_error.pop_all()
    return connection
