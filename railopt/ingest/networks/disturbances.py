"""Disturbances that the user gives: a row per cycle and process, as CSV or Parquet."""

from pathlib import Path

import numpy as np
import polars as pl

from railopt.errors import InputError
from railopt.files.rows import Rows, read_table
from railopt.files.streams import stream_of
from railopt.files.table import LINE_NUMBER, folded
from railopt.maths.model.network import Floats, Network
from railopt.maths.model.validate import MAX_CYCLES, MAX_REALISATIONS

COLUMNS = ("cycle", "process_id", "disturbance_s")


def read_disturbances(path: Path, network: Network) -> Floats:
    """Return an array of cycles by processes. The last cycle named is the last of the sample."""
    is_parquet = stream_of(path).head(4) == b"PAR1"
    rows = Rows(str(path), _parquet(path) if is_parquet else read_table(path, COLUMNS))
    if rows.frame.is_empty():
        raise InputError(f"{path}: has no rows, so it states no cycle.")
    rows.filled("process_id")
    width = len(network.processes)
    process = rows.positions("process_id", pl.Series(network.processes.id), "the network's processes")
    cycle = rows.integers("cycle", least=0)
    most = min(MAX_CYCLES, MAX_REALISATIONS // max(width, 1))
    rows.refuse(
        cycle >= most, f"cycle {{cycle}} is too high: cycles count from 0, and the limit is {most:,} of them."
    )
    cell = cycle * width + process
    if cell.n_unique() < len(cell):
        rows.refuse(~cell.is_first_distinct(), "process {process_id!r} has two rows for cycle {cycle}.")
    disturbances_s = np.zeros((int(cycle.to_numpy().max()) + 1, width))
    disturbances_s.ravel()[cell.to_numpy()] = rows.numbers("disturbance_s").to_numpy()
    return disturbances_s


def _parquet(path: Path) -> pl.DataFrame:
    """Rows count as lines, from 1."""
    try:
        frame = pl.read_parquet(path, glob=False)
        titles = {folded(title): title for title in frame.columns}
        if missing := [column for column in COLUMNS if folded(column) not in titles]:
            raise InputError(f"{path}: has no column {missing[0]!r}. It needs {', '.join(COLUMNS)}.")
        frame = frame.select(pl.col(titles[folded(column)]).alias(column) for column in COLUMNS)
        as_text = ~pl.selectors.numeric() | pl.selectors.by_name("process_id")
        return frame.with_columns(as_text.cast(pl.String)).with_row_index(LINE_NUMBER, offset=1)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path}: cannot be read as Parquet ({str(error).splitlines()[0]}).") from None
