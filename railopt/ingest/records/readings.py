"""Repeated readings of a call, as a scraper collects them: the last counts, unless it is a forecast."""

import polars as pl

from railopt.files.table import LINE_NUMBER
from railopt.ingest.records.schema import ACTUAL, PLANNED, VISIT

DISAGREES = "disagrees with a later row for the same call"

# Marks a forecast until the readings are joined: unlike a blank, it overrules an earlier reading.
_FORECAST = -(2**31)
# A time that is rounded to the minute can lie this far after the poll that saw it happen.
_ROUNDING_S = 60


def with_forecasts_marked(rows: pl.DataFrame) -> pl.DataFrame:
    if "polled_s" not in rows.columns:
        return rows
    return rows.with_columns(
        pl.when(pl.col(name) >= pl.col("polled_s") + _ROUNDING_S)
        .then(pl.lit(_FORECAST, pl.Int32))
        .otherwise(name)
        .alias(name)
        for name in ACTUAL
    )


def without_forecasts(rows: pl.DataFrame) -> pl.DataFrame:
    if "polled_s" not in rows.columns:
        return rows
    return rows.with_columns(pl.col(ACTUAL).replace(_FORECAST, None))


def last_readings(rows: pl.DataFrame, may_repeat: pl.Expr) -> pl.DataFrame:
    """Give every reading of a call but the last a `reason`. The last takes what it lacks from the others.

    Readings with the time of their poll are compared across files, and others by their order in one file.
    """
    arrival_s, departure_s = map(pl.col, PLANNED)
    polled_s = pl.col("polled_s") if "polled_s" in rows.columns else pl.lit(None, pl.Int32)
    # A board stops showing the arrival of a train that stands at the platform.
    call = pl.struct(
        *VISIT,
        departure_s,
        pl.when(departure_s.is_null()).then(arrival_s),
        pl.when(polled_s.is_null()).then("origin"),
    )
    is_repeated = rows.select(may_repeat & call.is_duplicated()).to_series()
    single = rows.filter(~is_repeated).with_columns(reason=pl.lit(None, pl.String))
    if not is_repeated.any():
        return single
    readings = (
        rows.filter(is_repeated)
        .with_columns(call=call.rank("dense"), poll_s=polled_s)
        .sort("call", "poll_s", "origin", LINE_NUMBER)
    )

    def latest(name: str) -> pl.Expr:
        return pl.col(name).last(ignore_nulls=True).over("call")

    differs = pl.any_horizontal(pl.col(name) != latest(name) for name in (*ACTUAL, "cancelled"))
    reason = (
        pl.when(pl.col("call").is_last_distinct())
        .then(None)
        .when(pl.col("poll_s").is_not_null())
        .then(pl.lit("a later poll replaces it"))
        .when(differs)
        .then(pl.lit(DISAGREES))
        .otherwise(pl.lit("duplicate of another row in this file"))
    )
    joined = readings.with_columns(
        latest("planned_arrival_s"),
        *(pl.when(~pl.col("cancelled")).then(latest(name)) for name in ACTUAL),
        reason=reason,
    )
    return pl.concat([single, joined.drop("call", "poll_s")])
