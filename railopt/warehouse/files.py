"""A warehouse's files: where they lie, and writing them so that a crash leaves the old or the new."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from railopt.errors import RailoptError

_OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class WarehousePaths:
    """Nothing stored names a path, so the folder can be moved."""

    folder: Path

    @property
    def database(self) -> Path:
        return self.folder / "railopt.duckdb"

    @property
    def latest_parquet(self) -> Path:
        return self.folder / "parquet" / "latest"

    @property
    def runs_parquet(self) -> Path:
        return self.folder / "parquet" / "runs"

    @property
    def reports(self) -> Path:
        return self.folder / "reports"

    @property
    def internal(self) -> Path:
        """Holds no data of its own: a copy of the warehouse is whole without it."""
        return self.folder / ".railopt"

    @property
    def lock(self) -> Path:
        return self.internal / "lock"

    @property
    def drafts(self) -> Path:
        """Work in progress. Whatever the holder of the lock finds here is debris."""
        return self.internal / "drafts"

    def report(self, run_id: int) -> Path:
        return self.reports / f"run-{run_id}.html"


def log_of(database: Path) -> Path:
    """DuckDB's write-ahead log: what a read-write session has committed but not yet moved into the file."""
    return database.with_name(f"{database.name}.wal")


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
