"""From the columns of a reader's frames to the arrays of a network."""

from dataclasses import fields
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railopt.maths.model.network import Budget, Events, Network, Processes

# NumPy gives every label in an array the room of the longest.
MAX_LABEL_LENGTH = 200


def network_of(period_s: float, events: pl.DataFrame, processes: pl.DataFrame) -> Network:
    """The frames have the fields of `Event` and `Process`; `budget` lists each process's budgets."""
    return Network(
        period_s,
        Events(**{field.name: _array(events[field.name]) for field in fields(Events)}),
        Processes(**{field.name: _array(processes[field.name]) for field in fields(Processes)}),
        _budgets(processes["budget"]),
    )


def _array(column: pl.Series) -> NDArray[Any]:
    if column.dtype == pl.String:
        return np.array(column.fill_null("").to_list(), dtype=np.str_)
    return column.to_numpy(writable=True)


def _budgets(names: pl.Series) -> tuple[Budget, ...]:
    members = (
        names.to_frame("budget")
        .with_row_index("process")
        .explode("budget")
        .drop_nulls()
        .group_by("budget", maintain_order=True)
        .agg(pl.col("process").unique().sort())
    )
    return tuple(Budget(name, np.array(processes, dtype=np.int64)) for name, processes in members.iter_rows())
