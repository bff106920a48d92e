"""Rows of a part, and the columns that set several timetables side by side."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from railopt.maths.model.network import Indices
from railopt.night.problem.model import Part

Row = dict[str, object]


def place(part: Part) -> Row:
    return {"corridor": part.corridor, "direction": part.direction}


def side_by_side(timetables: Mapping[str, object], *figures: str) -> Row:
    """A column `<timetable>_<figure>` for each of both, empty for a timetable that is None."""
    return {
        f"{timetable}_{figure}": None if own is None else getattr(own, figure)
        for figure in figures
        for timetable, own in timetables.items()
    }


def table(rows: Iterable[Row], texts: Sequence[str] = ()) -> pl.DataFrame:
    """A column with no value at all holds numbers, unless it is among `texts`."""
    frame = pl.DataFrame(list(rows), infer_schema_length=None).fill_nan(None)
    empty = (name for name, dtype in frame.schema.items() if dtype == pl.Null)
    return frame.cast({name: pl.String if name in texts else pl.Float64 for name in empty})


def in_parts(rows: pl.DataFrame, parts: Iterable[Part], events: Indices) -> pl.DataFrame:
    """Each row under every part that has its event."""
    return pl.concat(
        rows.filter(part.events[events]).with_columns(
            corridor=pl.lit(part.corridor), direction=pl.lit(part.direction)
        )
        for part in parts
    )
