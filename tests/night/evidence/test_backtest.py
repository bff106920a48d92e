import polars as pl
import pytest

from benchmarks.truth.operate import records
from benchmarks.truth.railway import random_railway
from benchmarks.truth.score import problem_of
from railopt.night.evidence.basis import bases
from railopt.night.fit.fitted import fit_disturbances
from railopt.night.problem.cycle import Cycle
from railopt.warehouse.results.fit_tables import fit_tables
from tests.night.fit.lines import day_number, fitted, later, recorded, unmeasured


def rows_of(fit, table):
    return fit_tables(fit, Cycle.of(fit.model), bases(fit, disruption_s=900, seed=1), fit.draw(10, 1))[
        table
    ].to_dicts()


def checked(rows, **settings):
    return rows_of(fitted(rows, **settings), "backtest")


@pytest.mark.parametrize("logging", ["seconds", "down"])
def test_a_sound_model_passes_against_the_delays_that_the_records_show(logging):
    rows = recorded(days=20, logging=logging, early_running="free")
    fit = fitted(rows, time_rounding="down")
    delay_s = (pl.col("actual_arrival_s") - pl.col("planned_arrival_s")).clip(0)
    counted = rows.filter(
        pl.col("train").cast(int).is_between(100, 1299), delay_s.max().over("service_date", "train") <= 900
    )
    (row,) = rows_of(fit, "backtest")
    assert row["observed_mean_delay_s"] == pytest.approx(counted.select(delay_s.mean()).item())
    assert row["observed_punctuality"] == pytest.approx(counted.select((delay_s < 180).mean()).item())
    assert row["simulated_mean_delay_s"] == pytest.approx(row["observed_mean_delay_s"], rel=0.02)
    assert (row["days"], row["passed"]) == (20, True)
    assert [each["station"] for each in rows_of(fit, "station_backtest")] == ["S1", "S2", "S3"]


def test_a_wait_to_be_overtaken_is_not_counted_twice_where_only_arrivals_are_measured():
    line = random_railway(1)
    rows = unmeasured(
        records(line, 20, "seconds", seed=1), pl.col("station") != "S0", pl.col("actual_departure_s")
    )
    task = problem_of(line, rows)
    (row,) = rows_of(fit_disturbances(task.model, task.history, task.settings), "backtest")
    assert row["simulated_mean_delay_s"] == pytest.approx(row["observed_mean_delay_s"], rel=0.03)


def test_fails_if_a_configured_disturbance_is_wrong():
    rule = {"from_station": "S1", "to_station": "S2", "mean_disturbance_s": 10}
    (row,) = checked(recorded(days=20), processes=[rule])
    assert row["simulated_mean_delay_s"] < 0.7 * row["observed_mean_delay_s"]
    assert not row["passed"]


def test_fails_if_trains_keep_to_their_own_times_however_late_they_were():
    """Late or not at S1, all are as late from S2 on. Whole runs replay even that; recombined ones cannot."""
    rows = recorded(days=20).with_columns(
        actual_arrival_s="planned_arrival_s", actual_departure_s="planned_departure_s"
    )
    rows = later(rows, (pl.col("station") == "S1") & (pl.col("train").cast(int) // 100 % 2 == 0), 251)
    (row,) = checked(later(rows, pl.col("station") > "S1", 101))
    assert row["simulated_mean_delay_s"] == pytest.approx(row["observed_mean_delay_s"], rel=0.05)
    assert row["recombined_mean_delay_s"] > 1.3 * row["observed_mean_delay_s"]
    assert not row["passed"]


def test_held_out_days_do_not_reach_the_fit():
    rows = later(recorded(days=20), day_number() % 4 == 1, 400)
    (row,) = checked(rows)
    # The other three quarters are fitted on days of which a third, not a fourth, are 400 s late.
    usual_s = row["observed_mean_delay_s"] - 400 / 4
    assert row["worst_quarter_miss"] == pytest.approx(400 / 3 / usual_s, rel=0.15)


def test_three_days_have_no_backtest():
    assert checked(recorded(days=3)) == []


@pytest.mark.parametrize(("recent_delay_s", "drifted"), [(0, False), (60, True)])
def test_drift_compares_the_last_four_weeks_with_the_rest(recent_delay_s, drifted):
    (row,) = rows_of(fitted(later(recorded(days=50), day_number() >= 30, recent_delay_s)), "drift")
    assert (row["recent_days"], row["earlier_days"], row["drifted"]) == (20, 30, drifted)
    assert row["recent_mean_delay_s"] - row["earlier_mean_delay_s"] == pytest.approx(recent_delay_s, abs=10)
