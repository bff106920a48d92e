"""Parse railML safely, and read the XML Schema types of its attributes."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import TypeVar
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from railopt.errors import InputError
from railopt.files.decoding import decode
from railopt.files.streams import Stream

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.:-]+)")
_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:Z|[+-]\d\d:\d\d)?")
_DURATION = re.compile(r"P(?=.*\d)(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
_CHUNK_CHARACTERS = 2**20

# railML 2.0 does spell it "abbrevation".
CODES = ("code", "abbrevation", "abbreviation")

Value = TypeVar("Value")
ById = dict[str, Element]


class RailmlError(Exception):
    """A fault in an element. The reader adds the file and the place."""


@contextmanager
def inside(element: Element) -> Iterator[None]:
    try:
        yield
    except RailmlError as error:
        raise RailmlError(f"in {element.tag} {element.get('id')!r}, {error}") from None


def referred(known: Mapping[str, Value], key: str, tag: str) -> Value:
    if key not in known:
        raise RailmlError(f"the {tag} {key!r} is referred to, but is not in the file")
    return known[key]


class _Collector:
    """Builds the wanted elements and nothing else, since infrastructure can be most of a file."""

    def __init__(self, tags: Collection[str]) -> None:
        self.tags = tags
        self.root: Element | None = None
        self.finished: list[Element] = []
        self._builder = TreeBuilder()
        self._depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        if self.root is None:
            self.root = Element(tag, attributes)
            self.finished.append(self.root)
        elif self._depth or tag in self.tags:
            self._depth += 1
            self._builder.start(tag, attributes)

    def end(self, tag: str) -> None:
        if self._depth:
            self._depth -= 1
            element = self._builder.end(tag.rpartition("}")[2])
            if not self._depth:
                self.finished.append(element)
                self._builder = TreeBuilder()


def elements(stream: Stream, tags: Collection[str]) -> Iterator[Element]:
    """Yield the bare root, then each element with one of `tags`, whole and without namespaces."""
    text = _text(stream)
    collector = _Collector(tags)
    parser = DefusedXMLParser(target=collector, encoding="utf-8")
    try:
        for start in range(0, len(text), _CHUNK_CHARACTERS):
            parser.feed(text[start : start + _CHUNK_CHARACTERS].encode())
            yield from collector.finished
            collector.finished.clear()
        parser.close()
        yield from collector.finished
    except ParseError as error:
        raise InputError(f"{stream.name}: is not well-formed XML, or is cut off: {error}.") from None
    except DefusedXmlException:
        raise InputError(
            f"{stream.name}: declares XML entities, which are unsafe and which railML does not use."
        ) from None


def _text(stream: Stream) -> str:
    """Editors re-encode a file and leave its declaration, so that counts only if the bytes are not UTF-8."""
    content = stream.whole()
    declared = _DECLARED_ENCODING.match(content)
    try:
        content.decode()
    except UnicodeDecodeError:
        if declared and not declared[1].lower().startswith(b"utf"):
            try:
                return decode(content, stream.name, declared[1].decode()).lstrip()
            except LookupError:
                raise InputError(
                    f"{stream.name}: declares the unknown encoding {declared[1].decode()}."
                ) from None
    return decode(content, stream.name).lstrip()


def attribute(element: Element | None, name: str, parse: Callable[[str], Value]) -> Value | None:
    text = "" if element is None else element.get(name, "").strip()
    try:
        return parse(text) if text else None
    except (ValueError, OverflowError):
        raise RailmlError(f"{name} is {text[:40]!r}, which is not {_EXPECTED[parse]}") from None


def time_s(text: str) -> int:
    match = _TIME.fullmatch(text)
    if match is None:
        raise ValueError(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(float(match[3] or 0) + 0.5)


def utc_offset_s(text: str) -> int | None:
    """The offset of a valid time, if it states one."""
    if text.endswith("Z"):
        return 0
    if text[-6:-5] not in ("+", "-"):
        return None
    return int(f"{text[-6]}1") * (int(text[-5:-3]) * 3600 + int(text[-2:]) * 60)


def is_true(element: Element | None, name: str) -> bool:
    return element is not None and element.get(name, "").strip().lower() in ("true", "1")


def duration_s(text: str) -> float:
    match = _DURATION.fullmatch(text)
    if match is None:
        raise ValueError(text)
    return sum(
        float(part or 0) * unit_s for part, unit_s in zip(match.groups(), (86_400, 3600, 60, 1), strict=True)
    )


def day(text: str) -> date:
    return date.fromisoformat(text[:10])


def day_offset(text: str) -> int:
    if abs(int(text)) > 366:
        raise ValueError(text)
    return int(text)


def bits(text: str) -> list[bool]:
    if text.strip("01"):
        raise ValueError(text)
    return [bit == "1" for bit in text]


def in_sequence(children: list[Element], key: str = "sequence") -> list[Element]:
    """Order elements by their stated number; those without one keep their place in the file."""
    return sorted(children, key=lambda child: attribute(child, key, int) or 0)


_EXPECTED: dict[object, str] = {
    time_s: "a time such as 08:05:00",
    duration_s: "a duration such as PT1M30S",
    day: "a date such as 2024-01-31",
    day_offset: "a number of days",
    bits: "a row of ones and zeros",
    int: "a whole number",
}
