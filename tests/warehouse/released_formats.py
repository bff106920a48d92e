"""Writes the warehouse that stands for today's format in tests: `python -m tests.warehouse.released_formats`.

It holds two runs on a part of the example, whose records are synthetic. Once a format is released, its
archive must never be written again: its use is to stay as it was.
"""

import json
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

import polars as pl

from railopt.cli import main
from railopt.warehouse.schema import format_version, run_tables
from tests.warehouse.nights import ask

ARCHIVES = sorted(Path(__file__).parent.glob("format-*.tar.xz"))
CONFIGURATION = """\
[[records]]
path = "records.csv"

[[timetables]]
path = "gtfs"

[[corridors]]
name = "haarlem-utrecht"
stations = ["Hlm", "Ass", "Asd", "Asa", "Ut"]
cycles = 50
tradeoff = true
sensitivity = true
"""


def row_counts(folder, tables):
    counts = ", ".join(f"(SELECT count(*) FROM {table})" for table in tables)
    return dict(zip(tables, ask(folder, f"SELECT {counts}")[0], strict=True))


def _run_twice():
    """A night that succeeds, and one that fails on a station that does not exist."""
    assert main(["init", "."]) == 0
    records = pl.read_csv("records.csv.gz", infer_schema=False)
    first_days = records["service_date"].unique().sort().head(8).implode()
    kept = records.filter(
        pl.col("service_date").is_in(first_days), pl.col("station").is_in(["Hlm", "Ass", "Asd", "Asa", "Ut"])
    )
    pl.concat([kept, kept.tail(1).with_columns(service_date=pl.lit("never"))]).write_csv("records.csv")
    for text, status in [(CONFIGURATION, 0), (CONFIGURATION.replace('"Ut"', '"Nowhere"'), 2)]:
        Path("railopt.toml").write_text(text)
        assert main(["run", "--no-prefect"]) == status


def write_archive():
    path = Path(__file__).with_name(f"format-{format_version()}.tar.xz")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        _run_twice()
        tables = [*run_tables(), "rejected_rows", "records", "latest_kpis", "latest_timetable"]
        Path("warehouse/row-counts.json").write_text(json.dumps(row_counts(Path("warehouse"), tables)))
        with tarfile.open(path, "x:xz") as archive:
            for name in ("railopt.duckdb", "records", "row-counts.json"):
                archive.add(f"warehouse/{name}", name)


if __name__ == "__main__":
    write_archive()
