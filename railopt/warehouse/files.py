"""Writing files so that a crash or a full disk leaves either the old state or the new."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from railopt.errors import RailoptError

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class DiskFullError(RailoptError):
    """There was no room for what had to be written."""


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move_into_place(draft: Path, target: Path) -> None:
    flush(draft)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)
    flush(target.parent)


def remove_folder(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)


@contextmanager
def reporting_disk_errors(folder: Path) -> Iterator[None]:
    """Give one message for a full disk, whichever library met it."""
    try:
        yield
    except Exception as error:
        # DuckDB and Polars pass on the system's words but not its error number.
        reason = next((words for words in map(os.strerror, _OUT_OF_ROOM) if words in str(error)), None)
        if reason is None or isinstance(error, RailoptError):
            raise
        raise DiskFullError(
            f"{folder}: the disk is full ({reason}). Earlier runs are whole. Free some space and run again."
        ) from error
