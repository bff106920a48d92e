"""A private copy of the published database, taken whatever sessions have it open."""

import fcntl
import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

import duckdb

from railopt.errors import RailoptError
from railopt.warehouse.engine import attach
from railopt.warehouse.layout import Layout, log_of

_BLOCK_BYTES = 1 << 18
_ATTEMPTS = 100
_PAUSE_S = 0.1


def attach_snapshot(layout: Layout, copy: Path) -> duckdb.DuckDBPyConnection:
    """Make `copy` equal to the published database, with what an analyst's session has saved, and open it."""
    _copy_while_still(layout, copy, with_log=_log_fits_database(layout))
    if log_of(copy).exists():
        try:
            return attach(copy, read_only=False)
        except duckdb.Error:
            # railopt's own rows are never in a log, so a log that DuckDB cannot replay is left out.
            _copy_while_still(layout, copy, with_log=False)
    return attach(copy, read_only=False)


def replaced_under_session(layout: Layout) -> list[Path]:
    """Earlier database files that a read-write session had open when a run replaced them."""
    return list(layout.internal.glob("replaced-*"))


def has_writer(database: Path) -> bool:
    with database.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    return False


def is_unused(file: Path) -> bool:
    """Whether nothing has the file open or linked. Only Linux can tell: it grants a lease on no other."""
    if sys.platform != "linux" or file.stat().st_nlink > 1:
        return False
    with suppress(OSError), file.open("r+b") as handle:
        # The default signal for a broken lease would end this process; SIGURG is ignored.
        fcntl.fcntl(handle, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(handle, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        return True
    return False


def _log_fits_database(layout: Layout) -> bool:
    """A session on a replaced file logs under the same name, with block numbers that now mean other data."""
    replaced = replaced_under_session(layout)
    return not replaced or (has_writer(layout.database) and not any(map(has_writer, replaced)))


def _copy_while_still(layout: Layout, copy: Path, *, with_log: bool) -> None:
    for _ in range(_ATTEMPTS):
        before = _stamp(layout.database)
        _write_differences(layout.database, copy)
        log_of(copy).unlink(missing_ok=True)
        if with_log:
            with suppress(FileNotFoundError):
                shutil.copyfile(log_of(layout.database), log_of(copy))
        if _stamp(layout.database) == before:
            return
        time.sleep(_PAUSE_S)
    raise RailoptError(
        f"{layout.database}: another program writes to it without pause. Stop it and try again."
    )


def _stamp(file: Path) -> tuple[int, int, int]:
    status = file.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _write_differences(source: Path, copy: Path) -> None:
    """Last night's file differs from today's in a few blocks, and comparing is far cheaper than writing."""
    copy.touch()
    with source.open("rb") as original, copy.open("r+b") as target:
        while block := original.read(_BLOCK_BYTES):
            if target.read(len(block)) != block:
                target.seek(original.tell() - len(block), os.SEEK_SET)
                target.write(block)
        target.truncate(original.tell())
