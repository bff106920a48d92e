"""From bytes in any encoding to blocks of whole lines in UTF-8."""

import codecs
from collections.abc import Callable, Iterator

from railopt.errors import InputError
from railopt.files.streams import Stream

MAX_LINE_BYTES = 2**24

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("railopt.cp1252", _as_windows_1252)


class _Decoder:
    """A byte-order mark decides the encoding, then `encoding`. With neither, the text is UTF-8.

    Bytes that cannot be UTF-8 are read as Windows-1252, and `on_guess` is called.
    """

    def __init__(self, name: str, head: bytes, encoding: str | None, on_guess: Callable[[], None]) -> None:
        marked = next((marked for mark, marked in _MARKS.items() if head.startswith(mark)), None)
        self._name, self._on_guess = name, on_guess
        self._encoding = marked or encoding or _unmarked_encoding(head)
        self._decoder = codecs.getincrementaldecoder(self._encoding)()

    def to_utf8(self, chunk: bytes, *, final: bool = False) -> bytes:
        is_utf8 = self._encoding == "utf-8"
        if is_utf8 and chunk.isascii() and not self._decoder.getstate()[0]:
            return chunk
        try:
            text = self._decoder.decode(chunk, final)
        except UnicodeError as error:
            if not is_utf8:
                raise InputError(f"{self._name}: is cut off, or is not {self._encoding} ({error}).") from None
            self._on_guess()
            self._decoder.errors = "railopt.cp1252"
            text = self._decoder.decode(chunk, final)
        return text.replace("\ufeff", "").encode()  # Files that were joined have marks in the middle too.


def decode(
    content: bytes, name: str, encoding: str | None = None, on_guess: Callable[[], None] = lambda: None
) -> str:
    """Decode a whole file by the rules of `_Decoder`."""
    return _Decoder(name, content[:64], encoding, on_guess).to_utf8(content, final=True).decode()


def line_blocks(
    stream: Stream, block_bytes: int, encoding: str | None = None, on_guess: Callable[[], None] = lambda: None
) -> Iterator[bytes]:
    """Yield UTF-8 in which every line but the last ends in a line feed."""
    head = stream.head(2**16)
    decoder = _Decoder(stream.name, head[:64], encoding, on_guess)
    is_old_mac = head.count(b"\r") > 2 * head.count(b"\n")  # Its lines end in a carriage return alone.
    rest = b""
    for chunk in map(decoder.to_utf8, stream.chunks(block_bytes)):
        if is_old_mac:
            chunk = chunk.replace(b"\r", b"\n")
        end = chunk.rfind(b"\n") + 1
        if end:
            yield b"".join((rest, memoryview(chunk)[:end])) if rest else chunk[:end]
        rest = chunk[end:] if end else rest + chunk
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{stream.name}: has a line of over {MAX_LINE_BYTES // 2**20} MB, so it is no table."
            )
    if rest := (rest + decoder.to_utf8(b"", final=True)).rstrip(b"\x1a"):  # DOS marks the end of a file.
        yield rest


def _unmarked_encoding(head: bytes) -> str:
    for name, high_bytes, low_bytes in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if 2 * high_bytes.count(0) > len(high_bytes) and 0 not in low_bytes:
            return name
    return "utf-8"
