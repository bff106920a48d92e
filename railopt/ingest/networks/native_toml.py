"""network.toml: the period and the protected stations."""

import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from railopt.errors import InputError, suggestion
from railopt.ingest.rows import MAX_NUMBER
from railopt.ingest.tables.decoding import decode
from railopt.ingest.tables.streams import stream_of
from railopt.model.network import DelayLimit, Indices


def read_network_toml(path: Path, events: pl.DataFrame) -> tuple[float, tuple[DelayLimit, ...]]:
    text = decode(stream_of(path).whole(), str(path))
    try:
        document = tomllib.loads("\n".join(text.splitlines()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}.") from None
    _check_keys(document, ("period_s", "protected"), str(path))
    period_s = _seconds(document, "period_s", str(path))
    if not period_s:
        raise InputError(f"{path}: needs a period above 0, as in `period_s = 3600`.")
    protected = document.get("protected", [])
    if not (isinstance(protected, list) and all(isinstance(table, dict) for table in protected)):
        raise InputError(f"{path}: write each protected station as a [[protected]] table.")
    return period_s, tuple(
        _delay_limit(table, events, f"{path}, protected station {number}")
        for number, table in enumerate(protected, start=1)
    )


def _delay_limit(table: dict[str, Any], events: pl.DataFrame, place: str) -> DelayLimit:
    _check_keys(table, ("station", "events", "limit_s"), place)
    if "station" not in table:
        raise InputError(f"{place}: needs the key `station`.")
    station = str(table["station"])
    chosen = (
        _listed(table["events"], events, place) if "events" in table else _arrivals(station, events, place)
    )
    return DelayLimit(station, chosen, _seconds(table, "limit_s", place))


def _arrivals(station: str, events: pl.DataFrame, place: str) -> Indices:
    is_arrival = events["kind"] == "arrival"
    is_there = is_arrival & events["station"].eq_missing(station)
    if not is_there.any():
        others = events["station"].filter(is_arrival).drop_nulls().unique(maintain_order=True)
        raise InputError(f"{place}: no train arrives at {station!r}.{suggestion(station, others)}")
    is_measured = is_there & (events["weight"] > 0)
    return np.flatnonzero((is_measured if is_measured.any() else is_there).to_numpy())


def _listed(listed: object, events: pl.DataFrame, place: str) -> Indices:
    if not (isinstance(listed, list) and listed):
        raise InputError(f"{place}: `events` must be a list of event ids.")
    ids = [str(event) for event in listed]
    if unknown := sorted(set(ids).difference(events["id"])):
        raise InputError(
            f"{place}: {unknown[0]!r} is not in events.csv.{suggestion(unknown[0], events['id'])}"
        )
    return np.flatnonzero(events["id"].is_in(ids).to_numpy())


def _seconds(table: dict[str, Any], key: str, place: str) -> float | None:
    value = table.get(key)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAX_NUMBER:
        raise InputError(f"{place}: {key} is {value!r}, but must be a number of seconds, with no quotes.")
    return float(value)


def _check_keys(table: dict[str, Any], known: Collection[str], place: str) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{place}: has the unknown key {key!r}.{suggestion(key, known)}")
