"""Reads a table of minimum times: `from_station`, `to_station`, `min_s`, and optionally `line` or `train`."""

from pathlib import Path
from typing import NamedTuple

import polars as pl

from railopt.files.rows import Rows, read_table


class MinimumTime(NamedTuple):
    """A run, or a dwell where both stations are the same."""

    from_station: str
    to_station: str
    train_or_line: str | None
    min_s: float
    line_number: int


def read_minimum_times(path: Path) -> list[MinimumTime]:
    rows = Rows(str(path), read_table(path, ("from_station", "to_station", "min_s"), ("line", "train")))
    rows = rows.with_columns(
        to_station=pl.coalesce("to_station", rows.filled("from_station")),
        train_or_line=pl.coalesce(rows.text("train"), rows.text("line")),
        min_s=rows.numbers("min_s", least=0),
    )
    first_s = pl.col("min_s").first().over("from_station", "to_station", "train_or_line")
    rows.refuse(pl.col("min_s") != first_s, "an earlier line gives another min_s for the same stations.")
    return [MinimumTime(*row) for row in rows.frame.select(MinimumTime._fields).iter_rows()]
