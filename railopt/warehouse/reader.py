"""Opening the database, in place or as a private copy, without waiting for anyone or making anyone wait."""

import fcntl
import shutil
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from uuid import uuid4

import duckdb
import polars as pl
import pyarrow.dataset

from railopt.errors import InputError, RailoptError
from railopt.warehouse.files import WarehousePaths, log_of, reporting_disk_errors
from railopt.warehouse.records.scan import STORED_RECORDS, record_files
from railopt.warehouse.schema import bring_up_to_date, format_version, literal, stored_version

_ATTEMPTS = 100
_PAUSE_S = 0.1
# A checkpoint rewrites each table's last row group, so small groups keep a late run as cheap as the first.
_FOR_WRITING = "STORAGE_VERSION 'v1.0.0', ROW_GROUP_SIZE 16384"


def open_warehouse(folder: Path | str) -> duckdb.DuckDBPyConnection:
    """A read-only DuckDB connection to the runs published so far, and to the loaded `records`."""
    paths = existing(Path(folder))
    connection = open_database(paths)
    # Through Arrow, so that the records stay readable where DuckDB may touch no file.
    files = [str(file.absolute()) for file in record_files(paths.folder)]
    schema = pl.DataFrame(schema=STORED_RECORDS).to_arrow().schema
    connection.register("records", pyarrow.dataset.dataset(files, schema=schema, format="parquet"))
    return connection


def existing(folder: Path) -> WarehousePaths:
    paths = WarehousePaths(folder)
    if not paths.database.is_file():
        raise InputError(
            f"{folder}: no warehouse here. Name the folder that holds railopt.duckdb with --warehouse, "
            "or make one with `railopt run`."
        )
    return paths


def open_database(paths: WarehousePaths) -> duckdb.DuckDBPyConnection:
    return _open_in_place(paths) or _open_private_copy(paths)


def _open_in_place(paths: WarehousePaths) -> duckdb.DuckDBPyConnection | None:
    """None if a read-write session has the file or left a log, or if the format is an older one."""
    if log_of(paths.database).exists():
        return None
    with suppress(duckdb.Error), ExitStack() as unless_usable:
        connection = unless_usable.enter_context(attach(paths.database, read_only=True))
        if stored_version(connection, paths.database) == format_version():
            unless_usable.pop_all()
            return connection
    return None


def _open_private_copy(paths: WarehousePaths) -> duckdb.DuckDBPyConnection:
    # The copy loses its name on return, and its room when the connection closes.
    with tempfile.TemporaryDirectory(prefix="railopt-") as scratch, reporting_disk_errors(Path(scratch)):
        copy = Path(scratch) / "copy"
        with open_copy(paths, copy) as connection:
            connection.execute("CHECKPOINT")
        return attach(copy, read_only=True)


def open_copy(paths: WarehousePaths, copy: Path) -> duckdb.DuckDBPyConnection:
    """A writable copy of the published database, in today's format."""
    try:
        with reporting_disk_errors(paths.folder):  # A full disk must not pass for damage.
            connection = _attach_snapshot(paths, copy)
    except duckdb.Error as error:
        reason = str(error).replace(str(copy), str(paths.database))
        raise InputError(f"{paths.database} is damaged or not a warehouse: {reason}") from error
    with ExitStack() as on_error:
        on_error.enter_context(connection)
        connection.begin()
        bring_up_to_date(connection, stored_version(connection, paths.database))
        connection.commit()
        on_error.pop_all()
    return connection


def _attach_snapshot(paths: WarehousePaths, copy: Path) -> duckdb.DuckDBPyConnection:
    """Make `copy` equal to the published database, with what an analyst's session has saved, and open it."""
    _copy_while_still(paths, copy, with_log=_log_fits_database(paths))
    if log_of(copy).exists():
        try:
            return attach(copy, read_only=False)
        except duckdb.Error:
            # railopt's own rows are never in a log, so a log that DuckDB cannot replay is left out.
            _copy_while_still(paths, copy, with_log=False)
    return attach(copy, read_only=False)


def replaced_under_session(paths: WarehousePaths) -> list[Path]:
    """Earlier database files that a read-write session had open when a run replaced them."""
    replaced = []
    for file in paths.internal.glob("replaced-*"):
        with suppress(FileNotFoundError):  # A run has just removed it.
            if not file.samefile(paths.database):  # It is named before the rename, and a run may die between.
                replaced.append(file)
    return replaced


def has_writer(database: Path) -> bool:
    with suppress(FileNotFoundError), database.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    return False


def _log_fits_database(paths: WarehousePaths) -> bool:
    """A session on a replaced file logs under the same name, with block numbers that now mean other data."""
    replaced = replaced_under_session(paths)
    return not replaced or (has_writer(paths.database) and not any(map(has_writer, replaced)))


def _copy_while_still(paths: WarehousePaths, copy: Path, *, with_log: bool) -> None:
    for _ in range(_ATTEMPTS):
        before = _stamp(paths.database)
        shutil.copyfile(paths.database, copy)
        log_of(copy).unlink(missing_ok=True)
        if with_log:
            with suppress(FileNotFoundError):
                shutil.copyfile(log_of(paths.database), log_of(copy))
        if _stamp(paths.database) == before:
            return
        time.sleep(_PAUSE_S)
    raise RailoptError(
        f"{paths.database}: another program writes to it without pause. Stop it and try again."
    )


def _stamp(file: Path) -> tuple[int, int, int]:
    status = file.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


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
