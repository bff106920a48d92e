"""The bytes of a file, unpacked if need be, within limits."""

import gzip
import hashlib
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from io import BufferedIOBase, BytesIO
from pathlib import Path, PurePosixPath
from typing import IO

from railopt.errors import InputError, suggestion

MAX_FILE_BYTES = 100 * 10**9
MAX_IN_MEMORY_BYTES = 2 * 10**9
# Real tables pack 5 to 50 times; only a run of one repeated row packs much further.
MAX_PACKING_RATIO = 200
_ALWAYS_UNPACKED_BYTES = 50 * 10**6

_GZIP_MAGIC = b"\x1f\x8b"
_UNPACKING_ERRORS = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError)

Opener = Callable[[], AbstractContextManager[IO[bytes] | BufferedIOBase]]


@dataclass(frozen=True)
class Stream:
    """Bytes that can be read more than once. `path` is set if they lie on disk as they are."""

    name: str
    open: Opener
    max_bytes: int = MAX_FILE_BYTES
    path: Path | None = None

    def chunks(self, chunk_bytes: int) -> Iterator[bytes]:
        total_bytes = 0
        with _explained(self.name), self.open() as file:
            while chunk := file.read(chunk_bytes):
                total_bytes += len(chunk)
                check_size(self.name, total_bytes, self.max_bytes)
                yield chunk

    def head(self, size: int) -> bytes:
        with _explained(self.name), self.open() as file:
            return file.read(size)

    def whole(self) -> bytes:
        if self.path:
            check_size(self.name, self.path.stat().st_size, MAX_IN_MEMORY_BYTES)
        content = bytearray()
        for chunk in self.chunks(2**24):
            content += chunk
            check_size(self.name, len(content), MAX_IN_MEMORY_BYTES)
        return bytes(content)


def stream_of(source: Path | bytes, name: str | None = None) -> Stream:
    """The content of a file or of bytes, with gzip unpacked."""
    if isinstance(source, bytes):
        stream, size = Stream(name or "the table", partial(BytesIO, source)), len(source)
    else:
        stream = Stream(name or str(source), lambda: source.open("rb"), path=source)
        with _explained(stream.name):
            size = source.stat().st_size
    check_size(stream.name, size, MAX_FILE_BYTES)
    if stream.head(2) == _GZIP_MAGIC:
        return Stream(stream.name, partial(_open_gzip, stream.open), _max_unpacked_bytes(size))
    return stream


def zip_members(path: Path, name: str | None = None) -> dict[str, Stream]:
    """The files of a zip archive by their path in it, without those that macOS and Office leave behind."""
    name = name or str(path)
    with _explained(name), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
    unpacked_bytes = sum(member.file_size for member in members)
    check_size(name, unpacked_bytes, _max_unpacked_bytes(path.stat().st_size))
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name}: the archive is protected by a password. Unpack it first.")
    return {
        member.filename: Stream(f"{name}/{member.filename}", partial(_open_member, path, member.filename))
        for member in sorted(members, key=lambda member: member.filename)
        if not any(map(is_hidden, PurePosixPath(member.filename).parts))
    }


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def no_such(path: Path, what: str = "file or folder") -> InputError:
    """It suggests what may be meant by the first name in the path that does not exist."""
    lost = next(each for each in (path, *path.parents) if each.parent.is_dir())
    beside = (entry.name for entry in lost.parent.iterdir() if not is_hidden(entry.name))
    return InputError(f"{path}: no such {what}.{suggestion(lost.name, beside)}")


def is_hidden(file_name: str) -> bool:
    return file_name.startswith((".", "~$", "__MACOSX"))


def _max_unpacked_bytes(packed_bytes: int) -> int:
    return min(MAX_FILE_BYTES, max(_ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes))


def check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{name}: holds more than {limit // 10**6:,} MB, the limit for this file. "
            "Split it, or unpack it if it is packed."
        )


@contextmanager
def _open_gzip(open_packed: Opener) -> Iterator[BufferedIOBase]:
    with open_packed() as packed, gzip.open(packed) as file:
        yield file


@contextmanager
def _open_member(path: Path, member: str) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        yield file


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except _UNPACKING_ERRORS as error:
        raise InputError(f"{name}: cannot be unpacked, so it is damaged or cut off ({error}).") from None
    except FileNotFoundError:
        raise InputError(f"{name}: no such file.") from None
    except (IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}).") from None
