"""TOML files as editors save them."""

import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from railopt.errors import InputError
from railopt.files.decoding import decode
from railopt.files.streams import check_size, stream_of

_MAX_BYTES = 16 * 2**20
_TYPOGRAPHIC = "\u201c\u201d\u201e\u2018\u2019\u00a0"


def read_toml_text(path: Path) -> str:
    def refuse_to_guess() -> None:
        raise InputError(f"{path}: is in a code page that it does not name. Save it as UTF-8.")

    content = stream_of(path).head(_MAX_BYTES + 1)
    check_size(str(path), len(content), _MAX_BYTES)
    text = unicodedata.normalize("NFC", decode(content, str(path), on_guess=refuse_to_guess))
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_hint(str(error), text)}") from None


def _hint(cause: str, text: str) -> str:
    if "\\" in text and ("escape" in cause.lower() or "hex" in cause):
        return " Write a Windows path in single quotes, or with forward slashes."
    if any(character in text for character in _TYPOGRAPHIC):
        return " Replace typographic quotes and no-break spaces with plain ones."
    return ""
