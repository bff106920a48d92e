"""Changing the warehouse: edit a copy of the database, then rename it into place.

DuckDB lets a writer in only when nobody else has the file open. After a rename, open sessions keep
the old file and new ones get the new file, whole. Parquet files follow, for tools that cannot open DuckDB.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from railopt.warehouse.files import (
    WarehousePaths,
    flush,
    log_of,
    move_into_place,
    remove_folder,
    reporting_disk_errors,
)
from railopt.warehouse.reader import (
    attach,
    attach_as,
    has_writer,
    open_copy,
    replaced_under_session,
)
from railopt.warehouse.schema import (
    bring_up_to_date,
    declare_views,
    format_version,
    literal,
    refresh_standing_runs,
    run_tables,
)


@contextmanager
def revising(paths: WarehousePaths, *, shrink: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
    """Yield a draft of the database, and publish it if the block ends well. Call under the lock."""
    draft, staged = paths.drafts / "database", paths.drafts / "parquet"
    with reporting_disk_errors(paths.folder):
        try:
            paths.drafts.mkdir(parents=True)
            with _open_draft(paths, draft) as connection:
                connection.begin()
                yield connection
                refresh_standing_runs(connection)
                connection.commit()
                connection.execute("CHECKPOINT")
                run_ids = _stage_parquet(connection, paths, staged)
                if shrink:
                    draft = _compacted(connection, paths.drafts / "compacted")
            # All that needs room is written by now, so a full disk cannot publish a part.
            _replace_database(paths, draft)
            _swap_in_parquet(paths, staged, run_ids)
        finally:
            remove_folder(paths.drafts)


def _open_draft(paths: WarehousePaths, draft: Path) -> duckdb.DuckDBPyConnection:
    if paths.database.exists():
        return open_copy(paths, draft)
    connection = attach(draft, read_only=False)
    connection.begin()
    bring_up_to_date(connection, format_version())
    connection.commit()
    return connection


def _compacted(connection: duckdb.DuckDBPyConnection, smaller: Path) -> Path:
    """DuckDB reuses the room of deleted rows but does not give it back; a fresh file does."""
    attach_as(connection, smaller, "smaller", read_only=False)
    connection.execute("COPY FROM DATABASE railopt TO smaller; USE smaller")
    declare_views(connection)
    connection.execute("CHECKPOINT smaller")
    return smaller


def _replace_database(paths: WarehousePaths, draft: Path) -> None:
    flush(draft)
    if paths.database.exists():
        shutil.copymode(paths.database, draft)
        # Later copies must know whether a session still writes to the replaced file, so it keeps a name.
        with suppress(OSError):  # Not every file system has hard links.
            (paths.internal / f"replaced-{paths.database.stat().st_ino}").hardlink_to(paths.database)
    # The draft has taken in an analyst's log. Left here, it would be replayed on the new file again.
    log_of(paths.database).unlink(missing_ok=True)
    move_into_place(draft, paths.database)
    for replaced in replaced_under_session(paths):
        if not has_writer(replaced):
            replaced.unlink()


def _stage_parquet(connection: duckdb.DuckDBPyConnection, paths: WarehousePaths, staged: Path) -> set[int]:
    """Write the latest results, and each run that has no files yet. Returns the ids of all runs."""
    run_ids = {run_id for (run_id,) in connection.execute("SELECT run_id FROM runs").fetchall()}
    # An age would be wrong by tomorrow; `as_of` stays true.
    latest = "SELECT COLUMNS(lambda name: name <> 'age_days') FROM latest_{table}"
    _write_tables(connection, latest, staged / "latest")
    for run_id in run_ids - _exported(paths):
        _write_tables(connection, f"FROM {{table}} WHERE run_id = {run_id:d}", staged / "runs" / str(run_id))
    for folder in (paths.latest_parquet, paths.runs_parquet):
        folder.mkdir(parents=True, exist_ok=True)
    return run_ids


def _swap_in_parquet(paths: WarehousePaths, staged: Path, run_ids: set[int]) -> None:
    for run_folder in list(staged.glob("runs/*")):
        move_into_place(run_folder, paths.runs_parquet / run_folder.name)
    for file in list((staged / "latest").iterdir()):
        file.replace(paths.latest_parquet / file.name)
    flush(paths.latest_parquet)
    for run_id in _exported(paths) - run_ids:
        (paths.runs_parquet / str(run_id)).rename(staged / f"removed-{run_id}")


def _exported(paths: WarehousePaths) -> set[int]:
    return {int(folder.name) for folder in paths.runs_parquet.glob("*") if folder.name.isdecimal()}


def _write_tables(connection: duckdb.DuckDBPyConnection, query: str, folder: Path) -> None:
    folder.mkdir(parents=True)
    for table in run_tables():
        file = folder / f"{table}.parquet"
        connection.execute(f"COPY ({query.format(table=table)}) TO {literal(str(file.absolute()))}")
    for file in folder.iterdir():
        flush(file)
