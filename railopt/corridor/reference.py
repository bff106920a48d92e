"""The calls of a separate timetable on a corridor."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from railopt.ingest.schema import Timetable


def corridor_calls(timetable: Timetable, labels: Mapping[str, str]) -> pl.DataFrame:
    """The calls at the corridor's stations, under their labels, of trains that have at least two.

    The minimum running time then spans any stations in between that the corridor does not list.
    """
    on_corridor = pl.col("station").is_in(list(labels))
    arrival_s, departure_s = pl.col("planned_arrival_s"), pl.col("planned_departure_s")
    calls = timetable.calls.filter(on_corridor.sum().over("train") >= 2).with_columns(
        shortest_s=pl.col("min_run_s")
        + pl.when(on_corridor).then(0).otherwise(pl.coalesce("min_dwell_s", departure_s - arrival_s, 0)),
        stretch=on_corridor.cum_sum() - on_corridor.cast(pl.UInt32),
    )
    shortest_s = pl.col("shortest_s")
    return (
        calls.with_columns(
            min_run_s=pl.when(~shortest_s.has_nulls()).then(shortest_s.sum()).over("train", "stretch")
        )
        .filter(on_corridor)
        .with_columns(pl.col("station").replace_strict(labels, return_dtype=pl.String))
        .drop("shortest_s", "stretch")
    )


def trains_per_day(calls: pl.DataFrame, calendar: pl.DataFrame) -> dict[date, int]:
    per_service = calls.group_by("service").agg(trains=pl.col("train").n_unique())
    return dict(
        calendar.join(per_service, on="service").group_by("service_date").agg(pl.sum("trains")).iter_rows()
    )


def calls_on(days: list[date], calls: pl.DataFrame, calendar: pl.DataFrame | None) -> pl.DataFrame:
    """Repeat the calls for each of the days on which they run; with no calendar, that is every day."""
    if calendar is None:
        return calls.join(pl.DataFrame({"service_date": days}), how="cross")
    return calls.join(calendar.filter(pl.col("service_date").is_in(days)).unique(), on="service")
