"""network.toml: the period and the protected stations."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from railopt.errors import InputError, suggestion
from railopt.files.rows import MAX_NUMBER
from railopt.files.toml_text import parse_toml, read_toml_text
from railopt.maths.model.network import DelayLimit, Indices, Network


class NetworkToml:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._document = parse_toml(read_toml_text(path), path)
        _check_keys(self._document, ("period_s", "protected"), str(path))
        self.period_s = _seconds(self._document, "period_s", str(path)) or 0.0
        if not self.period_s:
            raise InputError(f"{path}: needs a period above 0, as in `period_s = 3600`.")

    def delay_limits(self, network: Network) -> tuple[DelayLimit, ...]:
        protected = self._document.get("protected", [])
        if not (isinstance(protected, list) and all(isinstance(table, dict) for table in protected)):
            raise InputError(f"{self._path}: write each protected station as a [[protected]] table.")
        return tuple(
            _delay_limit(table, network, f"{self._path}, protected station {number}")
            for number, table in enumerate(protected, start=1)
        )


def _delay_limit(table: dict[str, Any], network: Network, place: str) -> DelayLimit:
    _check_keys(table, ("station", "events", "limit_s"), place)
    if "station" not in table:
        raise InputError(f"{place}: needs the key `station`.")
    station = str(table["station"])
    try:
        events = _listed(table["events"], network) if "events" in table else network.arrivals_at(station)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return DelayLimit(station, events, _seconds(table, "limit_s", place))


def _listed(listed: object, network: Network) -> Indices:
    if not (isinstance(listed, list) and listed):
        raise InputError("`events` must be a list of event ids.")
    ids, known = [str(event) for event in listed], network.events.id.tolist()
    if unknown := sorted(set(ids).difference(known)):
        raise InputError(f"{unknown[0]!r} is not in events.csv.{suggestion(unknown[0], known)}")
    return np.flatnonzero(np.isin(known, ids))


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
