"""One writer at a time. The system drops the lock when its holder dies, however it dies."""

import fcntl
import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from railopt.errors import InputError, RailoptError
from railopt.warehouse.files import WarehousePaths, remove_folder, reporting_disk_errors
from railopt.warehouse.reader import open_database

_POLL_S = 0.1
_held: set[int] = set()


class BusyError(RailoptError):
    """Another run holds the warehouse."""


@contextmanager
def locked(folder: Path, wait_s: float = 0, on_wait: Callable[[str], None] | None = None) -> Iterator[None]:
    """Hold the warehouse for writing, with the debris of earlier holders cleared."""
    paths = WarehousePaths(folder)
    with reporting_disk_errors(folder), _lock_file(paths) as descriptor:
        _acquire(descriptor, folder, wait_s, on_wait)
        remove_folder(paths.drafts)
        (paths.internal / "spare").unlink(missing_ok=True)  # Version 0.1.0 kept a second database there.
        for draft in paths.reports.glob(".*.draft"):
            draft.unlink(missing_ok=True)
        _sign(descriptor)
        if paths.database.exists():
            open_database(paths).close()  # Refuses a newer format before ingest touches anything.
        yield


def is_locked(folder: Path) -> bool:
    with suppress(OSError), WarehousePaths(folder).lock.open("rb") as file:
        return not _take(file.fileno())
    return False


@contextmanager
def _lock_file(paths: WarehousePaths) -> Iterator[int]:
    if "?" in str(paths.folder.resolve()):
        raise InputError(f"{paths.folder.resolve()}: DuckDB cannot write under a path that has a '?' in it.")
    try:
        paths.internal.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(paths.lock, os.O_RDWR | os.O_CREAT, 0o666)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{paths.folder}: cannot keep a warehouse here: {error.strerror}.") from error
    _held.add(descriptor)
    try:
        yield descriptor
    finally:
        _held.discard(descriptor)
        os.close(descriptor)


def _acquire(descriptor: int, folder: Path, wait_s: float, on_wait: Callable[[str], None] | None) -> None:
    if _take(descriptor):
        return
    deadline = time.monotonic() + wait_s
    if on_wait and wait_s > 0:
        on_wait(f"{folder} is in use by {_holder(descriptor)}; waiting up to {wait_s:g} s.")
    while not _take(descriptor):
        if time.monotonic() >= deadline:
            raise BusyError(f"{folder} is in use by {_holder(descriptor)}. Try again when it has finished.")
        time.sleep(_POLL_S)


def _take(descriptor: int) -> bool:
    with suppress(BlockingIOError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def _sign(descriptor: int) -> None:
    holder = (
        f"process {os.getpid()} on {socket.gethostname()} since {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
    )
    # Overwriting needs no new block, so a full disk still lets a holder in to make room.
    os.ftruncate(descriptor, os.pwrite(descriptor, holder.encode(), 0))


def _holder(descriptor: int) -> str:
    return os.pread(descriptor, 1024, 0).decode(errors="replace") or "another railopt process"


def _let_go_in_child() -> None:
    """A forked worker that outlived its parent would otherwise keep the lock."""
    while _held:
        os.close(_held.pop())


os.register_at_fork(after_in_child=_let_go_in_child)
