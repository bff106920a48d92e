"""Read a table once, and keep its parsed rows by week."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from uuid import uuid4

import polars as pl

from railopt.ingest.realtime.days import PolledTable
from railopt.ingest.records.inputs import Input
from railopt.ingest.records.parse import TableParser
from railopt.ingest.records.schema import PARSED, READER_VERSION, SPANS
from railopt.ingest.schema import STATION_NAMES
from railopt.warehouse.files import flush
from railopt.warehouse.records.layout import Layout, by_week
from railopt.warehouse.records.manifest import Parsed
from railopt.warehouse.records.threads import read_ahead

_REJECTED = "rejected.arrow"
_STATIONS = "stations.arrow"


def content_key(table: Input, sha256: str) -> str:
    return hashlib.sha256(repr((READER_VERSION, sha256, table.member, table.settings)).encode()).hexdigest()


def store_parsed(layout: Layout, table: Input, sha256: str | None) -> Parsed:
    """Parse a table into a new folder. With no `sha256`, as for a query, its cells are hashed on the way."""
    opened, digest = table.open(), hashlib.sha256()

    def batches(wanted: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        for batch in read_ahead(opened.batches(wanted)):
            if sha256 is None:
                digest.update(batch.write_csv(include_header=False).encode())
            yield batch

    parser = TableParser(replace(opened, batches=batches), table.source)
    folder, rows_by_week = write_parsed(layout, parser)
    sha256 = sha256 or digest.hexdigest()
    return Parsed(folder, content_key(table, sha256), sha256, parser.summary(), rows_by_week)


def write_parsed(layout: Layout, parser: TableParser | PolledTable) -> tuple[str, dict[date, int]]:
    """Return the name of the new folder, and its number of rows by week."""
    folder = layout.parsed / uuid4().hex
    folder.mkdir()
    rows_by_week: Counter[date] = Counter()
    for number, batch in enumerate(read_ahead(parser.batches())):
        for week, rows in by_week(batch).items():
            _write(rows, folder / f"{week}.{number:06}.arrow")
            rows_by_week[week] += rows.height
    _write(parser.rejected(), folder / _REJECTED)
    _write(parser.station_names(), folder / _STATIONS)
    flush(folder)
    return folder.name, dict(rows_by_week)


def scan_parsed(layout: Layout, parsed: Parsed, weeks: Iterable[date]) -> pl.LazyFrame:
    folder = layout.parsed / parsed.folder
    return _scan([path for week in weeks for path in sorted(folder.glob(f"{week}.*"))], PARSED)


def scan_rejected(layout: Layout, parsed: Parsed) -> pl.LazyFrame:
    path = layout.parsed / parsed.folder / _REJECTED
    return _scan([path] if path.exists() else [], SPANS)


def station_names(layout: Layout, tables: Iterable[Parsed]) -> pl.DataFrame:
    paths = [layout.parsed / parsed.folder / _STATIONS for parsed in tables if parsed.rows_by_week]
    return _scan(paths, STATION_NAMES).unique().sort(STATION_NAMES.names()).collect()


def _scan(paths: list[Path], schema: pl.Schema) -> pl.LazyFrame:
    return pl.scan_ipc(paths, glob=False, hive_partitioning=False) if paths else pl.LazyFrame(schema=schema)


def _write(frame: pl.DataFrame, path: Path) -> None:
    if frame.height:
        frame.write_ipc(path, compression="lz4")  # Quicker than Parquet.
        flush(path)
