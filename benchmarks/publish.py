"""Publishing a national job's 365th run against its first plus a copy of the file, on synthetic results.

python -m benchmarks.publish [--runs N]
"""

import argparse
import shutil
import statistics
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from railopt.warehouse.files import WarehousePaths, flush
from railopt.warehouse.lock import locked
from railopt.warehouse.publish import publish
from railopt.warehouse.revision import revising
from railopt.warehouse.run import Outcome, Run
from railopt.warehouse.schema import scripts

DIRECTIONS = [(f"corridor-{number}", way) for number in range(20) for way in ("forward", "reverse")]
ROWS_PER_DIRECTION = {
    "timetable": 180,
    "supplements": 290,
    "processes": 300,
    "disturbances": 170,
    "station_kpis": 20,
    "station_backtest": 20,
    "corridor_stations": 20,
    "budgets": 6,
    "kpis": 1,
    "backtest": 1,
    "patterns": 1,
}
SAMPLES = 5
TARGET_RATIO = 2


def synthetic_table(table: str, rows: int, random: np.random.Generator) -> pl.DataFrame:
    """Planned times repeat a few values, as real ones do; fitted and simulated figures never repeat."""
    with duckdb.connect() as connection:
        connection.execute(scripts("schema")[table])
        schema = connection.sql(f"SELECT * EXCLUDE (run_id, corridor, direction) FROM {table}").pl().schema
    keys = pl.DataFrame(DIRECTIONS, schema=["corridor", "direction"], orient="row")
    frame = keys.join(pl.DataFrame({"row": range(rows)}), how="cross", maintain_order="left_right")
    planned = table in ("timetable", "corridor_stations")
    columns = []
    for name, dtype in schema.items():
        noise = pl.Series(name, random.exponential(60, len(frame)))
        if dtype in (pl.String, pl.List(pl.String)):
            label = pl.col("row") if name.endswith("_id") else pl.col("row") % 20
            text = pl.format("{} {}/{}", pl.lit(name), "corridor", label)
            columns.append((text if dtype == pl.String else pl.concat_list(text)).alias(name))
        elif dtype.is_float() and not planned and not name.startswith(("reference", "optimized", "max")):
            columns.append(pl.lit(noise))
        else:
            columns.append(pl.lit(noise.cast(pl.Int32).cast(dtype)))
    return frame.select("corridor", "direction", *columns)


def timed_night_s(folder: Path, night: int, tables: dict[str, pl.DataFrame]) -> float:
    started_at = datetime(2025, 1, 1, tzinfo=UTC) + timedelta(days=night)
    outcomes = [Outcome(corridor, direction, "succeeded") for corridor, direction in DIRECTIONS]
    start = time.perf_counter()
    with locked(folder):
        publish(folder, Run(started_at, started_at.date(), "# synthetic", 1, outcomes), tables)
    return time.perf_counter() - start


def fill(warehouse: WarehousePaths, runs: int, tables: dict[str, pl.DataFrame]) -> None:
    """Repeats the first run, since publishing each would copy the growing file hundreds of times."""
    timed_night_s(warehouse.folder, 0, tables)
    with locked(warehouse.folder), revising(warehouse) as connection:
        for table in ["runs", "corridor_runs", *tables]:
            connection.execute(
                f"INSERT INTO {table} SELECT {table}.* REPLACE (range AS run_id) "
                f"FROM range(2, {runs + 1}), {table} ORDER BY range, {table}.rowid"
            )


def timed_copy_s(database: Path, copy: Path) -> float:
    start = time.perf_counter()
    flush(shutil.copyfile(database, copy))
    copy.unlink()
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=365)
    runs = parser.parse_args().runs
    random = np.random.default_rng(1)
    tables = {name: synthetic_table(name, rows, random) for name, rows in ROWS_PER_DIRECTION.items()}
    with tempfile.TemporaryDirectory() as scratch:
        old = WarehousePaths(Path(scratch) / "old")
        fill(old, runs - 1, tables)
        # Taken in turns, so that both see the same load on the machine.
        first_s, late_s, copy_s = [], [], []
        for sample in range(SAMPLES):
            first_s.append(timed_night_s(Path(scratch) / f"new-{sample}", 0, tables))
            late_s.append(timed_night_s(old.folder, runs + sample, tables))
            copy_s.append(timed_copy_s(old.database, Path(scratch) / "copy"))
        size_mb = old.database.stat().st_size / 1e6
    first, late, copy = map(statistics.median, (first_s, late_s, copy_s))
    ratio = late / (first + copy)
    print(f"{sum(map(len, tables.values())):,} rows a run; railopt.duckdb ends at {size_mb:.0f} MB")
    print(f"medians of {SAMPLES}: first run {first:.2f} s, copy {copy:.2f} s, run {runs} {late:.2f} s")
    print(f"{ratio:.2f} times the first run and the copy together; target {TARGET_RATIO}")
    return int(ratio > TARGET_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())
