"""Changing the warehouse: edit a copy of the database, then rename it into place.

DuckDB lets a writer in only when nobody else has the file open. After a rename, open sessions keep
the old file and new ones get the new file, whole.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from railopt.warehouse.engine import attach, attach_as
from railopt.warehouse.files import flush, move_into_place, remove_folder, reporting_disk_errors
from railopt.warehouse.layout import Layout, log_of
from railopt.warehouse.parquet import stage_parquet, swap_in_parquet
from railopt.warehouse.reader import open_copy
from railopt.warehouse.schema import bring_up_to_date, declare_views, format_version, refresh_standing_runs
from railopt.warehouse.snapshot import has_writer, is_unused, replaced_under_session


@contextmanager
def revising(layout: Layout, *, shrink: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
    """Yield a draft of the database, and publish it if the block ends well. Call under the lock."""
    draft, staged = layout.drafts / "database", layout.drafts / "parquet"
    with reporting_disk_errors(layout.folder):
        try:
            layout.drafts.mkdir(parents=True)
            with _open_draft(layout, draft) as connection:
                connection.begin()
                yield connection
                refresh_standing_runs(connection)
                connection.commit()
                connection.execute("CHECKPOINT")
                run_ids = stage_parquet(connection, layout, staged)
                if shrink:
                    draft = _compacted(connection, layout.drafts / "compacted")
            # All that needs room is written by now, so a full disk cannot publish a part.
            _replace_database(layout, draft)
            swap_in_parquet(layout, staged, run_ids)
        finally:
            remove_folder(layout.drafts)


def _open_draft(layout: Layout, draft: Path) -> duckdb.DuckDBPyConnection:
    if layout.spare.exists() and is_unused(layout.spare):
        layout.spare.replace(draft)
    layout.spare.unlink(missing_ok=True)
    if layout.database.exists():
        return open_copy(layout, draft)
    draft.unlink(missing_ok=True)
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


def _replace_database(layout: Layout, draft: Path) -> None:
    flush(draft)
    if layout.database.exists():
        shutil.copymode(layout.database, draft)
        with suppress(OSError):  # Without hard links there is no spare, and the next run copies instead.
            layout.spare.hardlink_to(layout.database)
    # The draft has taken in an analyst's log. Left here, it would be replayed on the new file again.
    log_of(layout.database).unlink(missing_ok=True)
    move_into_place(draft, layout.database)
    _track_writers(layout)


def _track_writers(layout: Layout) -> None:
    """Keep a name for each replaced file for as long as a read-write session has it open."""
    if layout.spare.exists() and has_writer(layout.spare):
        layout.spare.rename(layout.internal / f"replaced-{layout.spare.stat().st_ino}")
    for replaced in replaced_under_session(layout):
        if not has_writer(replaced):
            replaced.unlink()
