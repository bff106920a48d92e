"""From bytes in any encoding to blocks of whole lines in UTF-8."""

import codecs
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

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
# Those in which spreadsheets save plain CSV: on Windows, for DOS, on a Mac, and on Unix.
_CODE_PAGES = (
    *(f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950, 437, 850, 852, 866)),
    *("mac_roman", "mac_latin2", "mac_cyrillic", "iso8859_2", "iso8859_15", "koi8_r", "ascii"),
)
_UNESCAPED = {0xDC00 + byte: byte for byte in range(128, 256)}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


def _as_plain_letter(error: UnicodeError) -> tuple[str, int]:
    """Windows saves a letter that its code page lacks without the accent."""
    assert isinstance(error, UnicodeEncodeError)
    name = unicodedata.name(error.object[error.start], "")
    latin = re.match(r"LATIN (SMALL|CAPITAL) LETTER (?:DOTLESS )?(\w)\b", name)
    return (latin[2].lower() if latin[1] == "SMALL" else latin[2]) if latin else "?", error.start + 1


codecs.register_error("railopt.cp1252", _as_windows_1252)
codecs.register_error("railopt.plain", _as_plain_letter)


def garblings(names: Iterable[str]) -> dict[str, list[str]]:
    """What these names read as once a spreadsheet has saved or opened them in some code page.

    Each such text, unless it is a name itself, comes with the names that it may stand for.
    """
    known, found = set(names), defaultdict(set)
    for name in (name for name in known if not name.isascii()):
        for page in _CODE_PAGES:
            saved = (name.encode(page, errors) for errors in ("replace", "railopt.plain"))
            texts = [each.decode(errors="railopt.cp1252") for each in saved]
            # Windows opens a byte that its code page lacks as the character of that number.
            opened = name.encode().decode(page, "surrogateescape").translate(_UNESCAPED)
            for text in *texts, opened:
                found[text.strip()].add(name)
    return {text: sorted(own) for text, own in found.items() if text not in known}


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
