import os
import subprocess
import sys
from dataclasses import replace
from importlib.resources import files

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.truth.operate import records
from benchmarks.truth.score import problem_of
from railopt.night.advice.propose import propose
from tests.night.fit.lines import later, one_run, proposed, railway, recorded, tables_of, unmeasured

ROWS = later(recorded(days=30), one_run(3, 300), 2000)
DIGEST = """
import hashlib
from tests.night.fit.lines import proposed, recorded, tables_of
proposal = proposed(recorded(days=8, logging="nearest"))
print(hashlib.sha256(proposal.disturbances_s.tobytes()).hexdigest())
print([each.rows() for each in tables_of(proposal).values()])
"""


@pytest.fixture(scope="module")
def proposal():
    return proposed(ROWS, step_s=6)


def kpis_of(proposal):
    return tables_of(proposal)["kpis"].row(0, named=True)


def test_a_clear_gain_is_recommended_and_its_figures_agree(proposal):
    kpis = kpis_of(proposal)
    assert (kpis["recommended"], kpis["reason"]) == (True, None)
    assert 0 < kpis["gain_low"] < kpis["gain"] < kpis["gain_high"]
    assert kpis["gain"] == pytest.approx(1 - kpis["optimized_mean_delay_s"] / kpis["reference_mean_delay_s"])
    assert 0 < kpis["gain_on_all_delay"] < kpis["gain"]
    stations = tables_of(proposal)["station_kpis"]
    assert stations["optimized_mean_delay_s"].mean() == pytest.approx(kpis["optimized_mean_delay_s"])


def test_every_table_has_exactly_its_declared_columns(proposal):
    assert len(tables_of(proposal)) == 7
    with duckdb.connect() as connection:
        for name, table in tables_of(proposal).items():
            connection.execute((files("railopt.sql") / "schema" / f"{name}.sql").read_text())
            assert {"run_id", "corridor", *table.columns} == set(connection.table(name).columns)


def test_the_order_of_the_records_changes_nothing(proposal):
    shuffled = proposed(ROWS.sample(fraction=1, shuffle=True, seed=1), step_s=6)
    assert (shuffled.disturbances_s == proposal.disturbances_s).all()
    for name, table in tables_of(proposal).items():
        assert_frame_equal(tables_of(shuffled)[name], table, check_exact=True)


def test_the_number_of_threads_changes_nothing(pytestconfig):
    def digest(threads):
        environment = os.environ | {"POLARS_MAX_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
        command = [sys.executable, "-c", DIGEST]
        return subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath, text=True)

    assert digest("1") == digest("4")


def test_fewer_days_give_a_wider_interval_and_more_overfitting():
    few, many = (kpis_of(proposed(recorded(days=days, family="bad days"), step_s=6)) for days in (4, 200))
    assert few["gain_high"] - few["gain_low"] > 1.5 * (many["gain_high"] - many["gain_low"])
    assert few["overfit"] > many["overfit"] == 0


def test_a_gain_of_less_than_a_second_is_within_the_doubt():
    line = railway(entry_s=0)
    means = line.mean_disturbances._replace(run_s=line.mean_disturbances.run_s / 5)
    kpis = kpis_of(proposed(records(replace(line, mean_disturbances=means), 60, "seconds", seed=1), step_s=6))
    assert 0 < kpis["reference_mean_delay_s"] - kpis["optimized_mean_delay_s"] < 1
    assert kpis["reason"] == "The gain's interval includes zero."


def test_without_records_disturbances_are_assumed_and_nothing_is_recommended():
    task = problem_of(railway(), ROWS, step_s=6)
    proposal = propose(replace(task, history=None))
    assert set(tables_of(proposal)) == {"kpis", "station_kpis", "disturbances"}
    assert set(tables_of(proposal)["disturbances"]["source"]) == {"assumed"}
    assert kpis_of(proposal)["gain_low"] > 0
    assert not kpis_of(proposal)["recommended"]
    assert [notice.code for notice in proposal.notices] == ["assumed_disturbances"]


@pytest.mark.parametrize(
    ("rows", "settings", "reason"),
    [
        (ROWS, {"history_length_days": 3}, "Too little data"),
        (ROWS, {"history_length_days": 1}, "Too little data"),
        (ROWS, {"max_shift_s": 0}, "No better timetable"),
        (ROWS, {"processes": [{"kind": "entry", "mean_disturbance_s": 200}]}, "The backtest failed"),
        (unmeasured(ROWS, pl.col("station") == "S3"), {}, "not fitted, for 33% of the running time"),
    ],
)
def test_says_why_it_does_not_recommend(rows, settings, reason):
    kpis = kpis_of(proposed(rows, **settings))
    assert not kpis["recommended"]
    assert reason in kpis["reason"]
