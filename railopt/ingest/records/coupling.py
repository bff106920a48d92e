"""Portions that run coupled under their own train numbers are one train on the track."""

import polars as pl

from railopt.ingest.records.schema import RUN


def without_coupled(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Keep each shared section for the train with the most stops, then the lowest number.

    Trains are coupled where they have the same line and planned times on two sections or more, or on all
    the sections of one. A single section is not enough: on four tracks, trains leave side by side.
    Return the rows kept, less their shared events, and the rows rejected, with a `reason`.
    """
    rows = rows.sort(*RUN, pl.coalesce("planned_arrival_s", "planned_departure_s"), "planned_departure_s")
    rows = rows.with_row_index("row")
    rows = rows.join(_carriers(rows), on="row", how="left", maintain_order="left")
    carrier = {"arrival": pl.col("carrier").shift(), "departure": pl.col("carrier")}
    rows = rows.with_columns(
        *(
            pl.when(carrier[kind].is_null()).then(f"{side}_{kind}_s")
            for kind in carrier
            for side in ("planned", "actual")
        ),
        reason="runs coupled to train " + pl.coalesce(carrier.values()),
    ).drop("row", "carrier")
    is_doubled = pl.col("planned_arrival_s").is_null() & pl.col("planned_departure_s").is_null()
    return rows.filter(~is_doubled).drop("reason"), rows.filter(is_doubled)


def _carriers(rows: pl.DataFrame) -> pl.DataFrame:
    """For each `row` from which a train leaves coupled, the train that carries it."""
    section = ("service_date", "line", "station", "planned_departure_s", "to_station", "to_arrival_s")
    sections = (
        rows.with_columns(
            to_station=pl.col("station").shift(-1).over(RUN),
            to_arrival_s=pl.col("planned_arrival_s").shift(-1).over(RUN),
            is_run=~pl.col("cancelled") & ~pl.col("cancelled").shift(-1).over(RUN),
            sections=(pl.len() - 1).over(RUN),
        )
        .filter("is_run")
        .drop_nulls(["planned_departure_s", "to_arrival_s"])
        .sort(-pl.col("sections").cast(pl.Int64), pl.col("train").str.len_chars(), "train")
        .with_columns(carrier=pl.col("train").first().over(section))
        .filter(pl.col("carrier") != pl.col("train"))
    )
    shared = pl.len().over(*RUN, "carrier")
    return sections.filter((shared >= 2) | (shared == pl.col("sections"))).select("row", "carrier")
