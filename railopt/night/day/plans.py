"""The distinct plans that journeys follow, so that a year of records comes down to a few hundred trains."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from railopt.night.day.trains import Call, Train

_CALL_COLUMNS = ("station", "planned_arrival_s", "planned_departure_s", "stops")
_MINIMA = ("min_run_s", "min_dwell_s")


@dataclass(frozen=True, eq=False)
class Plans:
    """`journeys` has a row each: its `plan` is a position in `trains`, set out in `cycle` at `start_s`.

    Plans that differ only in their line share a `path`.
    """

    period_s: int
    trains: list[Train]
    journeys: pl.DataFrame


def distinct_plans(journeys: pl.DataFrame, period_s: int) -> Plans:
    start_s = pl.col("planned_departure_s").first()
    times = pl.col("planned_arrival_s", "planned_departure_s")
    first = pl.col("journey").ne_missing(pl.col("journey").shift())
    last = pl.col("journey").ne_missing(pl.col("journey").shift(-1))
    minima = [name for name in _MINIMA if name in journeys.columns]
    summary = (
        journeys.with_columns(
            comes_from_outside=first & pl.col("planned_arrival_s").is_not_null(),
            goes_on_outside=last & pl.col("planned_departure_s").is_not_null(),
            planned_arrival_s=pl.when(first).then("planned_departure_s").otherwise("planned_arrival_s"),
            planned_departure_s=pl.when(last).then("planned_arrival_s").otherwise("planned_departure_s"),
            stops=pl.col("stops").fill_null(True),
        )
        .with_columns(start_s=start_s.over("journey"))
        .with_columns(cycle=pl.col("start_s") // period_s)
        .with_columns(times - pl.col("cycle") * period_s)
        .group_by("journey", maintain_order=True)
        .agg(
            pl.col("direction", "service_date", "train", "start_s", "cycle").first(),
            pl.col("line").drop_nulls().first().fill_null(""),
            pl.col("comes_from_outside", "goes_on_outside").any(),
            *_CALL_COLUMNS,
            *minima,
        )
        .with_row_index("row")
        .with_columns(path=pl.col("row").min().over(*_CALL_COLUMNS))
        .with_columns(plan=pl.col("row").min().over("path", "line").rank("dense") - 1)
    )
    # One journey that comes from or goes on outside is enough to pin that end for all on its path.
    examples = summary.with_columns(pl.col("comes_from_outside", "goes_on_outside").any().over("path"))
    examples = examples.unique("plan", keep="first", maintain_order=True).sort("plan")
    return Plans(
        period_s,
        [_train(row) for row in examples.iter_rows(named=True)],
        summary.select(
            pl.col(
                "journey", "direction", "service_date", "train", "line", "start_s", "cycle", "path", "plan"
            ),
            from_station=pl.col("station").list.first(),
            to_station=pl.col("station").list.last(),
        ),
    )


def _train(row: dict[str, Any]) -> Train:
    columns = [row[name] for name in (*_CALL_COLUMNS, *_MINIMA) if name in row]
    calls = tuple(Call(*fields) for fields in zip(*columns, strict=True))
    return Train("", row["line"], row["direction"], calls, row["comes_from_outside"], row["goes_on_outside"])
