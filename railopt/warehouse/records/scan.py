"""Read the stored records."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

import polars as pl

from railopt.files.table import LINE_NUMBER
from railopt.ingest.schema import RECORDS
from railopt.warehouse.records.layout import Layout, scan_files, week_file, week_of

STORED_RECORDS = pl.Schema({**RECORDS, "file": pl.String(), LINE_NUMBER: pl.Int64(), "extra": pl.Boolean()})


def record_files(warehouse: Path) -> list[Path]:
    """Plain Parquet files with the schema `STORED_RECORDS`, which hold each record once."""
    return sorted(Layout(warehouse).current.glob("*.parquet"))


def scan_records(
    warehouse: Path,
    stations: Collection[str] | None = None,
    first: date | None = None,
    last: date | None = None,
) -> pl.LazyFrame:
    """The `RECORDS` at these stations on the service dates from `first` to `last`, in no stated order.

    Extra runs are left out: they belong to no timetable that could be improved.
    """
    first, last = first or date.min, last or date.max
    names = week_file(week_of(first)), week_file(last)
    paths = [path for path in record_files(warehouse) if names[0] <= path.name <= names[1]]
    records = (
        scan_files(paths, STORED_RECORDS).filter(pl.col("extra").ne_missing(True)).select(RECORDS.names())
    )
    if stations is not None:
        records = records.filter(
            pl.col("station").is_in(pl.Series(list(stations), dtype=pl.String).implode())
        )
    return records.filter(pl.col("service_date").is_between(first, last))
