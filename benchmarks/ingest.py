"""Ingest beside Polars' own copy of the same CSV to Parquet, on synthetic records.

python -m benchmarks.ingest [--records N] [--days N] [--style clock|local|offset] [--one-file]
"""

import argparse
import os
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl

from benchmarks.ingest_data import STATIONS, TIME_STYLES, TIMEZONE, stations_of, write_days
from railopt.config.record_source import RecordSource
from railopt.warehouse.records.ingest import ingest
from railopt.warehouse.records.scan import scan_records


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    outcome: str


def copy(folder: Path) -> str:
    pl.scan_csv(folder / "records" / "*.csv").sink_parquet(folder / "copy.parquet")
    return ""


def load(folder: Path) -> str:
    ingested = ingest([RecordSource(path=folder / "records", timezone=TIMEZONE)], folder / "warehouse")
    return f"{ingested.sources['rows_loaded'].sum():,} rows in store, {len(ingested.files_read)} files read"


def scan(folder: Path) -> str:
    return f"{scan_records(folder / 'warehouse', stations_of(7)).collect().height:,} rows"


def _timed(step: Callable[[Path], str], folder: Path) -> Cost:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    outcome = step(folder)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Cost(time.perf_counter() - wall_s, time.process_time() - cpu_s, peak_mb, outcome)


def measure(title: str, step: Callable[[Path], str], folder: Path) -> Cost:
    """Run a step in a process of its own, so that the peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        cost = pool.submit(_timed, step, folder).result()
    print(f"{title:<28}{cost.wall_s:7.2f} s {cost.cpu_s:7.2f} s CPU {cost.peak_mb:6.0f} MB  {cost.outcome}")
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=20_000_000)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--style", choices=TIME_STYLES, default="clock", help="how times are written")
    parser.add_argument("--one-file", action="store_true", help="instead of a file a day")
    arguments = parser.parse_args()
    days, style, one_file = arguments.days, arguments.style, arguments.one_file
    trains = round(arguments.records / days / STATIONS)
    with TemporaryDirectory() as name:
        folder, tenth = Path(name, "whole"), Path(name, "tenth")
        write_days(tenth / "records", range(days // 10), trains, style, one_file=one_file)
        write_days(folder / "records", range(days), trains, style, one_file=one_file)
        os.sync()  # Else the first step to flush a file would wait for these too.
        small = measure("ingest, a tenth of the days", load, tenth)
        copied = measure("Polars' copy", copy, folder)
        loaded = measure("ingest", load, folder)
        write_days(folder / "records", range(days, days + 1), trains, style, one_file=False)
        measure("ingest, one more day", load, folder)
        measure("scan of one corridor", scan, folder)
    wall, cpu = loaded.wall_s / copied.wall_s, loaded.cpu_s / copied.cpu_s
    print(f"ingest / copy: {wall:.2f} (CPU {cpu:.2f}); target 3")
    print(f"ten times the records, time: {loaded.wall_s / small.wall_s:.1f}; target 12")
    print(f"ten times the records, memory: {loaded.peak_mb / small.peak_mb:.2f}; target 3")


if __name__ == "__main__":
    main()
