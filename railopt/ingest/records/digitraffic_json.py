"""Digitraffic's JSON as a table, with a row for each of a train's timetable rows."""

import json
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from railopt.errors import InputError
from railopt.files.decoding import decode
from railopt.files.streams import Stream
from railopt.files.table import Table
from railopt.files.typed import frames_table

_OF_TRAIN = ("departureDate", "trainNumber", "trainType", "commuterLineID", "deleted")
_OF_ROW = (
    "stationShortCode",
    "stationUICCode",
    "type",
    "scheduledTime",
    "actualTime",
    "trainStopping",
    "commercialStop",
    "cancelled",
)
_SPACE = re.compile(r"\s*")


def is_json(head: bytes) -> bool:
    return re.match(rb'[\xef\xbb\xbf\xff\xfe\s]*(\{\s*["}]|\[\s*[{\]])', head.replace(b"\0", b"")) is not None


def json_table(stream: Stream, encoding: str | None) -> Table:
    """Read one train, a list of trains, or several of either in a row."""
    rows = []
    for train in _trains(decode(stream.whole(), stream.name, encoding), stream.name):
        timetable = train.get("timeTableRows") if isinstance(train, dict) else None
        if not isinstance(timetable, list) or not all(isinstance(row, dict) for row in timetable):
            raise InputError(
                f"{stream.name}: is JSON, but not Digitraffic's trains with their timeTableRows."
            )
        of_train = [_text(train.get(name)) for name in _OF_TRAIN]
        whole_train = {"cancelled": True} if train.get("cancelled") is True else {}
        rows += [
            (*of_train, *(_text((row | whole_train).get(name)) for name in _OF_ROW)) for row in timetable
        ]
    frame = pl.DataFrame(rows, schema=dict.fromkeys((*_OF_TRAIN, *_OF_ROW), pl.String), orient="row")
    return frames_table(stream.name, frame.columns, lambda _positions: [frame])


def _trains(text: str, name: str) -> Iterator[Any]:
    decoder, position, text = json.JSONDecoder(), 0, text.rstrip()
    while position < len(text):
        start = _SPACE.match(text, position)
        try:
            value, position = decoder.raw_decode(text, start.end() if start else position)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name}: is not valid JSON, or is cut off ({error}).") from None
        yield from value if isinstance(value, list) else [value]


def _text(value: object) -> str | None:
    return None if value is None else str(value)
