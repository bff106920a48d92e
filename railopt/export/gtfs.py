"""Write a copy of a GTFS feed with new times. Files that need no change are copied byte for byte."""

import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

import polars as pl

from railopt.errors import InputError, some
from railopt.files.streams import Stream
from railopt.files.table import FAULT, LINE_NUMBER
from railopt.files.text import text_table
from railopt.files.values import number
from railopt.ingest.timetables.calls import ARRIVAL, DEPARTURE
from railopt.ingest.timetables.gtfs_feed import STOP_TIMES, Feed
from railopt.ingest.timetables.gtfs_stop_times import clock
from railopt.notices import Notice

_CHUNK_BYTES = 2**24
_KEYS = ("trip_id", "stop_sequence", "arrival_time", "departure_time", "block_id")

Rewrite = Callable[[pl.DataFrame], pl.DataFrame]


def write_gtfs(feed: Feed, visits: pl.DataFrame, path: Path) -> list[Notice]:
    """`visits` are those of the feed, with their new times and `is_shifted`.

    The runs of a frequency-based trip can only differ as trips of their own, so one that moves is spelt
    out. Its first run keeps the trip_id, so that what other files say of it stays valid.
    """
    is_run = pl.col("train") != pl.col("trip_id")
    is_first_run = pl.col("train") == pl.col("train").min().over("trip_id")
    changed = visits.filter(
        pl.col("is_shifted") | (is_run & pl.col("is_shifted").any().over("trip_id"))
    ).select(
        "trip_id",
        is_run.alias("is_run"),
        new_trip_id=pl.when(is_first_run).then("trip_id").otherwise("train"),
        sequence=pl.col("stop_sequence").cast(pl.Float64),
        new_arrival=clock(ARRIVAL),
        new_departure=clock(DEPARTURE),
    )
    runs = changed.filter("is_run").select("trip_id", "new_trip_id").unique(maintain_order=True)
    rewrites: dict[str, Rewrite] = {STOP_TIMES: lambda rows: _with_new_times(rows, changed)}
    if runs.height:
        rewrites["trips.txt"] = lambda rows: _with_runs(rows, runs)
        rewrites["frequencies.txt"] = lambda rows: rows.join(
            runs, on="trip_id", how="anti", maintain_order="left"
        )
    _write_archive(feed, rewrites, path)
    message = (
        f"These frequency-based trips are written as {runs.height:,} trips with exact times, of which only "
        f"the first keeps the trip_id and the block: {some(runs['trip_id'].unique(maintain_order=True))}."
    )
    return [Notice("frequencies_spelt_out", message, "note")] if runs.height else []


def _with_new_times(rows: pl.DataFrame, changed: pl.DataFrame) -> pl.DataFrame:
    keyed = rows.with_columns(sequence=number(pl.col("stop_sequence")))
    return (
        keyed.join(changed, on=["trip_id", "sequence"], how="left", maintain_order="left_right")
        # The runs of one trip each stay together.
        .sort(pl.when("is_run").then("new_trip_id"), maintain_order=True)
        .with_columns(
            trip_id=pl.coalesce("new_trip_id", "trip_id"),
            arrival_time=pl.coalesce("new_arrival", "arrival_time"),
            departure_time=pl.coalesce("new_departure", "departure_time"),
        )
        .select(rows.columns)
    )


def _with_runs(trips: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    rows = trips.join(runs, on="trip_id", how="left", maintain_order="left_right")
    if "block_id" in trips:
        is_original = pl.col("new_trip_id").fill_null(pl.col("trip_id")) == pl.col("trip_id")
        rows = rows.with_columns(block_id=pl.when(is_original).then("block_id"))
    return rows.with_columns(trip_id=pl.coalesce("new_trip_id", "trip_id")).select(trips.columns)


def _write_archive(feed: Feed, rewrites: dict[str, Rewrite], path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, stream in feed.files.items():
            # A folder may hold more than the feed, such as an earlier export.
            if PurePosixPath(name).suffix not in (".txt", ".geojson"):
                continue
            chunks = _rewritten(stream, rewrites[name]) if name in rewrites else stream.chunks(_CHUNK_BYTES)
            with archive.open(name, "w", force_zip64=name == STOP_TIMES) as member:
                for chunk in chunks:
                    member.write(chunk)


def _rewritten(stream: Stream, rewrite: Rewrite) -> Iterator[bytes]:
    table = text_table(stream, _KEYS)
    spelling = {table.position(key): key for key in _KEYS}
    positions = {
        spelling.get(position, title): position for position, title in enumerate(table.header) if title
    }
    if len(positions) < sum(map(bool, table.header)):
        raise InputError(f"{stream.name}: has two columns of one name. Rename or remove one.")
    yield pl.DataFrame(schema=list(positions)).write_csv().encode()
    for batch in table.batches(positions):
        yield rewrite(batch.drop(LINE_NUMBER, FAULT)).write_csv(include_header=False).encode()
