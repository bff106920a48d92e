"""Reads a table of demand: `from_station`, `to_station`, `passengers`, and optionally `line`."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from railopt.errors import InputError
from railopt.files.rows import Rows, read_table
from railopt.maths.model.travel import Demand
from railopt.notices import Notice

_ENDS = ("from_station", "to_station")


def read_demand(
    path: Path, label_of: Callable[[str], str | None], is_station: Callable[[str], bool]
) -> tuple[list[Demand], list[Notice]]:
    """The rows between stations that have a label, by those labels. Rows for one pair add up.

    One table may serve a whole network, so rows for other stations are counted, not refused.
    """
    notices: list[Notice] = []
    rows = Rows(str(path), read_table(path, (*_ENDS, "passengers"), ("line",), notices=notices))
    rows = rows.with_columns(passengers=rows.numbers("passengers", least=0), line=rows.text("line"))
    labels = {name: label_of(name) for column in _ENDS for name in rows.filled(column).unique()}
    unknown = [name for name, label in labels.items() if label is None and not is_station(name)]
    for column in _ENDS:
        rows.refuse(
            pl.col(column).is_in(unknown),
            f"{column} {{{column}!r}} is no station of the timetables or records.",
        )
    if not rows.frame["passengers"].sum():
        raise InputError(f"{path}: there are no passengers in it.")
    demand = [
        Demand(start, end, passengers, line)
        for origin, destination, passengers, line in rows.frame.select(Demand._fields).iter_rows()
        if (start := labels[origin]) and (end := labels[destination])
    ]
    if elsewhere := len(rows.frame) - len(demand):
        message = (
            f"{elsewhere} row(s) of {path.name} start or end beyond these stations, and do not count here."
        )
        notices.append(Notice("demand_elsewhere", message, "note"))
    return sorted(demand, key=repr), notices
