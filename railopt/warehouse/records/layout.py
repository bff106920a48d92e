"""Where the store keeps what.

    records/manifest.json          the files that have been read; replacing it commits a change
    records/parsed/<id>/           the rows of one file as read, by week; never changed
    records/current/<monday>.parquet   the records of one week, made from all its parsed rows
    records/outdone/<monday>.parquet   the rows of that week that another row stands in for
    records/polls/<id>/            what the polls of a GTFS-Realtime archive have said
    records/drafts/                unfinished files

Rows can only be duplicates within a service date, and a week's file is replaced in one step, so a reader
of `current` sees no duplicate at any moment.
"""

from datetime import date, timedelta
from pathlib import Path

import polars as pl


class Layout:
    def __init__(self, warehouse: Path) -> None:
        self.warehouse, self.root = warehouse, warehouse / "records"
        self.manifest, self.parsed, self.current, self.outdone, self.drafts = (
            self.root / name for name in ("manifest.json", "parsed", "current", "outdone", "drafts")
        )


def week_file(week: date) -> str:
    return f"{week}.parquet"


def week_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def by_week(rows: pl.DataFrame) -> dict[date, pl.DataFrame]:
    weeks = {week_of(day) for day in rows["service_date"].unique()}
    if len(weeks) <= 1:
        return dict.fromkeys(weeks, rows)
    # Day 0, the first of January 1970, was a Thursday.
    monday = ((pl.col("service_date").cast(pl.Int32) + 3) // 7 * 7 - 3).cast(pl.Date)
    parts = rows.with_columns(week=monday).partition_by("week", as_dict=True, include_key=False)
    return {week: part for (week,), part in parts.items()}


def scan_files(paths: list[Path], schema: pl.Schema) -> pl.LazyFrame:
    """Scan exactly these files, whatever characters their paths hold."""
    if not paths:
        return pl.LazyFrame(schema=schema)
    return pl.scan_parquet(
        paths, schema=schema, glob=False, hive_partitioning=False, missing_columns="insert"
    )
