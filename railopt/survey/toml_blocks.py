"""The pieces of a railopt.toml, as text."""

import os
import textwrap
from collections.abc import Mapping
from pathlib import Path

import tomli_w

_WIDTH = 100


def comment(text: str, indent: int = 0) -> str:
    """No name in `text` can break out of the comment, or send codes to a terminal."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    lines = textwrap.wrap(
        printable, _WIDTH, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(f"# {line}" for line in lines)


def facts(described: Mapping[str, object]) -> str:
    indent = max(map(len, described)) + 2
    return "\n".join(comment(f"{name:<{indent}}{fact}", indent) for name, fact in described.items())


def block(table: str, keys: Mapping[str, object]) -> str:
    lines = [f"[[{table}]]"]
    for key, value in keys.items():
        if isinstance(value, Mapping):
            lines += [f"{key}.{_key(inner)} = {_value(item)}" for inner, item in value.items()]
        else:
            lines.append(f"{key} = {_value(value)}")
    return "\n".join(lines)


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return _array([_value(item) for item in value])
    plain = os.path.normpath(value.absolute()) if isinstance(value, Path) else value
    return tomli_w.dumps({"key": plain}).removeprefix("key = ").strip()


def _array(items: list[str]) -> str:
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) > _WIDTH - 12:
            lines.append("")
        lines[-1] += f"{item}, "
    if len(lines) == 1:
        return f"[{', '.join(items)}]"
    return "[\n" + "".join(f"    {line.rstrip()}\n" for line in lines) + "]"
