"""From bytes in any encoding to blocks of whole lines in UTF-8."""

import codecs
from collections.abc import Iterator

from railopt.errors import InputError
from railopt.ingest.tables.streams import Stream

MAX_LINE_BYTES = 2**24

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("railopt.cp1252", _as_windows_1252)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Decode a whole file by the rules of `line_blocks`."""
    return _decoded(_decoder(content[:64], encoding), content, name, final=True)


def line_blocks(stream: Stream, block_bytes: int, encoding: str | None = None) -> Iterator[bytes]:
    """Yield UTF-8 in which every line but the last ends in a line feed.

    A byte-order mark decides the encoding, then `encoding`. With neither, the text is UTF-8, and
    bytes that cannot be UTF-8 are Windows-1252.
    """
    rest = b""
    for chunk in _utf8_chunks(stream, block_bytes, encoding):
        if b"\n" not in chunk.rstrip(b"\n"):  # Excel for Mac ends lines with a carriage return alone.
            chunk = chunk[:-2].replace(b"\r", b"\n") + chunk[-2:]
        end = chunk.rfind(b"\n") + 1
        if end:
            yield rest + chunk[:end]
        rest = chunk[end:] if end else rest + chunk
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{stream.name}: has a line of over {MAX_LINE_BYTES // 2**20} MB, so it is no table."
            )
    if rest := rest.rstrip(b"\x1a"):  # DOS marks the end of a file.
        yield rest.replace(b"\r", b"\n")


def _utf8_chunks(stream: Stream, chunk_bytes: int, encoding: str | None) -> Iterator[bytes]:
    decoder = _decoder(stream.head(64), encoding)
    keeps_ascii = decoder.errors != "strict"
    for position, chunk in enumerate(stream.chunks(chunk_bytes)):
        if keeps_ascii and position and chunk.isascii() and not decoder.getstate()[0]:
            yield chunk
        else:
            yield _decoded(decoder, chunk, stream.name, final=False).encode()
    yield _decoded(decoder, b"", stream.name, final=True).encode()


def _decoder(head: bytes, encoding: str | None) -> codecs.IncrementalDecoder:
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(head)
    errors = "railopt.cp1252" if encoding == "utf-8-sig" else "strict"
    return codecs.getincrementaldecoder(encoding)(errors)


def _unmarked_encoding(head: bytes) -> str:
    for name, high_bytes, low_bytes in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if 2 * high_bytes.count(0) > len(high_bytes) and 0 not in low_bytes:
            return name
    return "utf-8-sig"


def _decoded(decoder: codecs.IncrementalDecoder, content: bytes, name: str, *, final: bool) -> str:
    try:
        return decoder.decode(content, final)
    except UnicodeError as error:
        raise InputError(
            f"{name}: is cut off, or not in the encoding that it is read in ({error})."
        ) from None
