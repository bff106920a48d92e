"""Turns a failed validation into one message that names the line, the key and the cause."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from railopt.errors import suggestion

Location = Sequence[str | int]

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_IN_TOML_TERMS = {
    "tuple_type": "should be a list; repeated tables take double brackets, as in [[corridors]]",
    "model_type": "should be a table",
    "dict_type": "should be a table",
    "too_short": "should not be empty",
}


def explain(error: ValidationError, root: type[BaseModel], text: str, path: Path) -> str:
    # A misspelt key also makes the right one look missing, so it goes first.
    mistake = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
    location = mistake["loc"]
    line = _line_of(location, text)
    place = f"{path}, line {line}" if line else str(path)
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    return ": ".join(filter(None, (place, key, _cause(mistake, root))))


def _cause(mistake: ErrorDetails, root: type[BaseModel]) -> str:
    location = mistake["loc"]
    if mistake["type"] == "extra_forbidden":
        return "unknown key." + _hint(str(location[-1]), location[:-1], root)
    if mistake["type"] == "missing":
        return "this key is required"
    if mistake["type"] == "value_error":
        return mistake["msg"].removeprefix("Value error, ")
    if mistake["type"] in _IN_TOML_TERMS:
        return _IN_TOML_TERMS[mistake["type"]]
    # The value is not repeated: it might be a password.
    return mistake["msg"].removeprefix("Input ")


def _hint(key: str, table: Location, root: type[BaseModel]) -> str:
    if table and key in root.model_fields:
        return " It belongs at the top of the file, above the first table."
    homes = [name for name in root.model_fields if key in _keys_of([name], root)]
    if homes:
        return f" It belongs under {' or '.join(homes)}."
    return suggestion(key, _keys_of(table, root))


def _keys_of(table: Location, root: type[BaseModel]) -> list[str]:
    model: type[BaseModel] | None = root
    for part in table:
        if model is not None and part in model.model_fields:
            model = next(_models_in(model.model_fields[str(part)].annotation), None)
    return list(model.model_fields) if model else []


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _line_of(location: Location, text: str) -> int | None:
    """The line of the deepest header or key that leads to `location`; tomllib keeps no positions."""
    found = {place: number for number, place in reversed(list(_places(text)))}
    leading = (tuple(location[:length]) for length in range(len(location), 0, -1))
    return next((found[place] for place in leading if place in found), None)


def _places(text: str) -> Iterator[tuple[int, tuple[str | int, ...]]]:
    table: tuple[str | int, ...] = ()
    latest: dict[tuple[str | int, ...], int] = {}
    for number, line in enumerate(text.splitlines(), start=1):
        header = _HEADER.match(line)
        if header is None:
            yield number, (*table, line.partition("=")[0].strip().strip("\"'"))
            continue
        *parents, name = header[2].split(".")
        table = ()
        for parent in parents:
            table = (*table, parent)
            table += (latest[table],) if table in latest else ()
        table = (*table, name)
        yield number, table
        if header[1] == "[[":
            latest[table] = latest.get(table, -1) + 1
            table = (*table, latest[table])
            yield number, table
