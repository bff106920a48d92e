"""Detects the interval in which records log their times."""

from collections.abc import Mapping
from datetime import date

import polars as pl

_GRIDS_S = (60, 30, 15, 10, 6, 5)
_LEAST_EVIDENCE = 8
# A few times in seconds, such as corrections by hand, do not make a source exact.
_SHARE_ON_GRID = 0.9
_SCOPES = ("part", "station", "service_date")


def with_resolution(events: pl.DataFrame, coarseness_s: Mapping[date, int] | None = None) -> pl.DataFrame:
    """Add `resolution_s`: the coarsest grid that the clock times or the delays lie on.

    Stations log differently and sources change, so each time takes the coarsest grid that holds for its
    direction, its station or its day. A time exactly as planned is no evidence, as it fits any grid.
    Predictions lie on no grid, so their source states their `coarseness_s` for each day.
    """
    delay_s = pl.col("delay_s")
    readings = {"clock": pl.col("planned_s") + delay_s, "delay": delay_s}
    on_grid = {
        f"{name}_{grid_s}": reading_s % grid_s == 0
        for grid_s in _GRIDS_S
        for name, reading_s in readings.items()
    }
    evidence = events.filter(delay_s != 0).select(*_SCOPES, **on_grid)
    coarsest_s = pl.max_horizontal(
        pl.when(pl.col(f"{name}_{grid_s}").mean() >= _SHARE_ON_GRID).then(grid_s).otherwise(1)
        for grid_s in _GRIDS_S
        for name in readings
    )
    resolutions_s = []
    for scope in _SCOPES:
        grids = evidence.group_by(scope).agg(grid_s=coarsest_s, times=pl.len())
        grids = grids.filter(pl.col("times") >= _LEAST_EVIDENCE)
        resolutions_s.append(
            events.select(scope).join(grids, on=scope, how="left", maintain_order="left")["grid_s"]
        )
    # With hardly a delay on record, assume the whole minutes that most railways publish.
    grid_s = pl.max_horizontal(resolutions_s).fill_null(_GRIDS_S[0])
    stated_s = pl.col("service_date").replace_strict(coarseness_s, default=1) if coarseness_s else pl.lit(1)
    return events.with_columns(
        resolution_s=pl.max_horizontal(grid_s, stated_s), is_rounded=(grid_s > 1) & (grid_s >= stated_s)
    )
