"""The files of an archive of polls: finding, unpacking and decoding them."""

import bz2
import glob
import gzip
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from io import BytesIO
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import pyarrow as pa
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage

from railopt.errors import InputError
from railopt.files.streams import MAX_FILE_BYTES, is_hidden
from railopt.ingest.timetables.gtfs_feed import STOP_TIMES, is_feed

MAX_POLL_BYTES = 200 * 10**6
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
_UNPACKING_ERRORS = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError),
    *(tarfile.TarError, zipfile.BadZipFile, RuntimeError),
)
_UNFINISHED_OR_NOTES = (".part", ".tmp", ".log", ".md", ".sh", ".toml")
_TABLES = (".csv", ".tsv", ".parquet", ".xlsx")
_HEAD_BYTES = 512
_SAMPLE_FILES = 50
_YEAR_2000_S, _YEAR_2100_S = 946_684_800, 4_102_444_800


class PollError(Exception):
    """Why a poll cannot be used."""


def entries(path: Path, outside: Path | None = None) -> Iterator[Path]:
    """The files at a path or pattern, last name first. The files of a GTFS feed go by their folder."""
    folder = next(parent for parent in (path, *path.parents) if parent.exists())
    pattern = str(path.relative_to(folder))
    names = ["."] if folder == path else glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    for match in (folder / name for name in _last_first(names)):
        if match.is_dir():
            yield from _in_folder(match, outside)
        elif match.is_file() and (match == path or _may_be_poll(match.name)):
            yield match


def _in_folder(folder: Path, outside: Path | None) -> Iterator[Path]:
    if folder == outside:
        return
    files, folders = [], set()
    try:
        with os.scandir(folder) as listing:
            for entry in listing:
                if _may_be_poll(entry.name) and (entry.is_file() or entry.is_dir()):
                    files.append(entry.name)
                    if entry.is_dir():
                        folders.add(entry.name)
    except OSError:
        yield folder  # Reading it will say what is wrong.
    if STOP_TIMES in files:
        yield folder
        files = [name for name in files if not name.endswith(".txt")]
    for name in _last_first(files):
        yield from _in_folder(folder / name, outside) if name in folders else (folder / name,)


def _last_first(names: list[str]) -> list[str]:
    names.sort(reverse=True)
    names.sort(key=len, reverse=True)  # So that poll 10 comes after poll 9.
    return names


def _may_be_poll(name: str) -> bool:
    lower = name.lower()
    return not (
        is_hidden(name) or lower.endswith(_UNFINISHED_OR_NOTES) or lower.startswith(("readme", "licen"))
    )


def is_schedule(path: Path) -> bool:
    try:
        return is_feed(path) if path.suffix.lower() == ".zip" else (path / STOP_TIMES).exists()
    except (InputError, OSError):
        return False


def holds_tables(path: Path) -> bool:
    sample = chain([path], islice(entries(path), _SAMPLE_FILES))
    return any(suffix.lower() in _TABLES for file in sample for suffix in file.suffixes)


def holds_polls(path: Path) -> bool:
    """Goes by a sample of the files: one is a poll, and none is a table of records."""
    return not holds_tables(path) and any(map(_begins_like_a_poll, islice(entries(path), _SAMPLE_FILES)))


def _begins_like_a_poll(path: Path) -> bool:
    """A poll opens with its header, and that with the version, such as "2.0"."""
    with suppress(*_UNPACKING_ERRORS), path.open("rb") as file:
        heads = [_unpacked(file).read(_HEAD_BYTES)]
        if (members := _members(path, heads[0])) is not None:
            heads = [_unpacked(BytesIO(member.read(2**20))).read(8) for _, member in islice(members, 3)]
        return any(head[:1] == head[2:3] == b"\n" and b"\x01" <= head[3:4] <= b"\x05" for head in heads)
    return False


def contents(path: Path) -> Iterator[tuple[str, bytes | PollError]]:
    """Each poll in a file with its name, the last first. A zip or a tar holds many."""
    try:
        with path.open("rb") as file:
            stream = _unpacked(file)
            head = stream.read(_HEAD_BYTES)
            members = _members(path, head)
            if members is None:
                yield path.name, _within_limit(head + stream.read(MAX_POLL_BYTES))
                return
        yield from _bundled(path.name, members)
    except _UNPACKING_ERRORS as error:
        yield path.name, PollError(f"cannot be read or unpacked ({error})")


def _bundled(name: str, members: Iterator[tuple[str, IO[bytes]]]) -> Iterator[tuple[str, bytes | PollError]]:
    # A packed tar can only be read forwards, so its members go to disk first.
    with TemporaryFile() as spool:
        places = {}
        try:
            for member, file in members:
                places[member] = spool.tell(), spool.write(file.read(MAX_POLL_BYTES + 1))
                if spool.tell() > MAX_FILE_BYTES:
                    raise EOFError("it is too large")
        except _UNPACKING_ERRORS as error:
            yield name, PollError(f"cannot be unpacked to its end ({error})")
        for member in _last_first(list(places)):
            start, size = places[member]
            spool.seek(start)
            content: bytes | PollError
            try:
                content = _within_limit(_unpacked(BytesIO(spool.read(size))).read(MAX_POLL_BYTES + 1))
            except _UNPACKING_ERRORS as error:
                content = PollError(f"cannot be unpacked ({error})")
            yield f"{name}/{member}", content


def _members(path: Path, head: bytes) -> Iterator[tuple[str, IO[bytes]]] | None:
    def of_zip() -> Iterator[tuple[str, IO[bytes]]]:
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                if not name.endswith("/") and _may_be_poll(Path(name).name):
                    with archive.open(name) as member:
                        yield name, member

    def of_tar() -> Iterator[tuple[str, IO[bytes]]]:
        with path.open("rb") as file, tarfile.open(fileobj=_unpacked(file), mode="r|") as archive:
            for entry in archive:
                if (
                    entry.isfile()
                    and _may_be_poll(Path(entry.name).name)
                    and (it := archive.extractfile(entry))
                ):
                    yield entry.name, it

    return of_zip() if head.startswith(b"PK") else of_tar() if head[257:262] == b"ustar" else None


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    head = file.read(6)
    file.seek(0)
    return next((unpack(file) for magic, unpack in _UNPACKERS.items() if head.startswith(magic)), file)


def _within_limit(content: bytes) -> bytes | PollError:
    too_large = PollError(f"holds more than {MAX_POLL_BYTES // 10**6} MB")
    return content if len(content) <= MAX_POLL_BYTES else too_large


def decoded(content: bytes | PollError) -> tuple[FeedMessage, int]:
    """A poll, and the Unix time at which it was made."""
    if isinstance(content, PollError):
        raise content
    try:
        poll = FeedMessage.FromString(content)
    except DecodeError:
        raise PollError("is cut off, or is not GTFS-Realtime in protobuf") from None
    if not poll.HasField("header"):
        raise PollError("is empty")
    stated = poll.header.timestamp or max((it.trip_update.timestamp for it in poll.entity), default=0)
    if not _YEAR_2000_S <= unix_s(stated) <= _YEAR_2100_S:
        raise PollError("does not say when it was made")
    return poll, unix_s(stated)


def unix_s(stated: int) -> int:
    """Some publishers write milliseconds."""
    return stated // 1000 if stated > 100 * _YEAR_2100_S else stated
