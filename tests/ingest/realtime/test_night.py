import polars as pl
import pytest

from benchmarks import realtime_data as synthetic
from railopt.cli import main
from railopt.warehouse.reader import open_warehouse
from tests.ingest.realtime.archives import synthetic_archive

CONFIG = """
warehouse = "of-{records}"
[[timetables]]
path = "gtfs"
[[records]]
path = "{records}"
[[corridors]]
name = "line"
stations = ["S0", "S1", "S2", "S3"]
cycles = 200
options = "least_delay"
"""
FIGURES = """
SELECT resolution_s, history_runs, observed_mean_delay_s, reference_mean_delay_s
FROM latest_kpis JOIN latest_backtest USING (corridor, direction)
"""


def write_native(path, runs):
    rows = []
    for run in runs:
        for visit in range(4):
            row = {"service_date": run.day, "train": run.trip, "line": "R", "station": f"S{visit}"}
            for kind, event in ("arrival", 2 * visit), ("departure", 2 * visit + 1):
                for side, times_s in ("planned", run.planned_s), ("actual", run.actual_s):
                    row[f"{side}_{kind}"] = synthetic.clock(times_s[event]) if 0 < event < 7 else None
            rows.append(row)
    pl.DataFrame(rows).write_csv(path)


def figures_from(folder, records):
    (folder / "railopt.toml").write_text(CONFIG.format(records=records))
    assert main(["run", str(folder / "railopt.toml"), "--no-prefect"]) == 0
    with open_warehouse(folder / f"of-{records}") as connection:
        return connection.sql(FIGURES).fetchall()[0]


def test_a_night_on_synthetic_polls_finds_the_mean_delay_of_the_same_runs_in_native_form(tmp_path):
    trips = synthetic.planned_times(range(6 * 3600, 20 * 3600, 1800), stops=4)
    write_native(tmp_path / "native.csv", synthetic_archive(tmp_path, "ahead", 5, trips))

    polled, native = figures_from(tmp_path, "polls"), figures_from(tmp_path, "native.csv")

    assert polled[1:] == pytest.approx(native[1:], rel=0.03)
    assert (polled[0], native[0]) == (5, 1)
