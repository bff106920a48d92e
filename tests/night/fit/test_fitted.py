"""The fit against the known durations of a synthetic railway, however its records are kept."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.truth.operate import records
from benchmarks.truth.score import problem_of
from railopt.maths.simulate.propagate import simulate
from railopt.night.fit.fitted import CycleFit, fit_disturbances
from tests.night.fit.lines import (
    ACTUALS,
    MIN_RUN_S,
    TIMES,
    day_number,
    fitted,
    later,
    processes,
    railway,
    recorded,
    true_durations_s,
    unmeasured,
)

FIRST = pl.col("line") == "first"


def durations_s(fit, line="first"):
    return processes(fit, line)["duration_s"].to_list()


@pytest.mark.parametrize("early_running", ["never", "free", "paced"])
@pytest.mark.parametrize("logging", ["seconds", "nearest", "down"])
def test_finds_the_unhindered_durations_and_cautious_minima(logging, early_running):
    rows = recorded(days=80, logging=logging, early_running=early_running)
    runs = processes(
        fitted(rows, time_rounding="down" if logging == "down" else "nearest", disruption_s=9000)
    )
    assert runs["duration_s"].to_list() == pytest.approx(true_durations_s(), abs=10)
    low_s, high_s = (-1, 5) if logging == "seconds" else (-15, 30)
    assert (runs["min_s"] - MIN_RUN_S).is_between(low_s, high_s).all()
    assert set(runs["source"]) == {"records"}


def test_waiting_for_the_train_ahead_is_not_a_disturbance():
    fit = fitted(recorded(days=60, follows_s=180), disruption_s=9000)
    assert durations_s(fit, "second") == pytest.approx(true_durations_s(), abs=10)
    assert processes(fit, "second", "entry")["mean_s"].item() == pytest.approx(60, abs=10)
    unaware = fitted(recorded(days=60, follows_s=180), headway_s=0, disruption_s=9000)
    assert sum(durations_s(unaware, "second")) > sum(true_durations_s()) + 40


def test_a_replay_of_exact_records_gives_their_delays_even_where_trains_pass_early():
    stops = np.array([[True, False, False, True]] * 2)
    times_s = 300.0 + np.array([[0, 0], [660, 660], [1320, 1320], [1980, 1980]])
    line = railway(stops=stops, reference_s=np.array([times_s, times_s + 240]), early_running="free")
    line = replace(line, minima=line.minima._replace(dwell_s=np.zeros((2, 4))))
    fit = fitted(records(line, 20, "seconds", seed=1), disruption_s=9000)
    disturbances_s, log, _ = fit.scenarios(240, seed=1)
    arrivals = fit.network.events.weight > 0
    delays_s = simulate(fit.network, fit.network.events.time_s, disturbances_s)
    assert delays_s[:, arrivals] == pytest.approx(log.delay_s[:, arrivals], abs=2)


def test_bad_days_stay_bad_for_every_train():
    fit = fitted(recorded(days=60, family="bad days"), disruption_s=9000)
    fit = CycleFit(fit)
    runs = (fit.network.processes.kind == "run").nonzero()[0]
    daily_s = fit.draw(720, seed=1)[:, runs].reshape(60, 12, 2, 3).mean(axis=(1, 3))
    assert np.corrcoef(daily_s.T)[0, 1] > 0.6


def test_gaps_in_the_records_are_not_filled_with_zero_delay():
    rows = recorded(days=80)
    fit = fitted(
        unmeasured(rows, pl.lit(np.random.default_rng(0).random(len(rows)) < 0.35)), disruption_s=9000
    )
    assert durations_s(fit) == pytest.approx(true_durations_s(), abs=10)


def test_arrivals_alone_give_the_runs_and_leave_the_dwells_assumed():
    rows = unmeasured(recorded(days=80), pl.col("station") != "S0", pl.col("actual_departure_s"))
    fit = fitted(rows, min_dwell_s=60, disruption_s=9000)
    assert durations_s(fit) == pytest.approx(true_durations_s(), abs=10)
    assert processes(fit)["source"].to_list() == ["records", "inferred", "inferred"]
    assert set(processes(fit, kind="dwell")["source"]) == {"assumed"}


def test_a_station_that_is_never_measured_keeps_the_total_across_it():
    fit = fitted(unmeasured(recorded(days=80), pl.col("station") == "S1"), min_dwell_s=60, disruption_s=9000)
    runs = processes(fit)
    assert runs.select("source", "observations").rows()[:2] == [("assumed", 0), ("inferred", 0)]
    assert runs["min_s"][:2].min() >= 660 / 1.07 - 1e-9
    assert runs["duration_s"][:2].sum() == pytest.approx(sum(true_durations_s()[:2]), abs=35)


def test_runs_of_an_older_timetable_count_for_their_durations():
    rows = recorded(days=60)
    fit = fitted(later(rows, day_number() < 50, 900, TIMES), disruption_s=9000)
    assert processes(fit)["observations"].min() > 600
    assert durations_s(fit) == pytest.approx(true_durations_s(), abs=10)


def test_a_run_with_another_stop_says_nothing_about_the_runs_beside_it():
    skips = (day_number() < 15) & FIRST & (pl.col("station") == "S1")
    fit = fitted(recorded(days=40).with_columns(stops=~skips), disruption_s=9000)
    assert processes(fit)["observations"].to_list() == [300, 300, 480]


def test_records_that_only_name_their_stops_otherwise_than_the_timetable_still_count():
    task = problem_of(railway(), recorded(days=10), disruption_s=9000)
    history = replace(task.history, calls=task.history.calls.with_columns(stops=pl.col("station") != "S1"))
    assert (
        processes(fit_disturbances(task.model, history, task.settings))["observations"].to_list() == [120] * 3
    )


@pytest.mark.parametrize("days_measured", [0, 1])
def test_a_train_with_few_records_borrows_from_its_like(days_measured):
    fit = fitted(unmeasured(recorded(days=40), FIRST & (day_number() >= days_measured)), disruption_s=9000)
    runs = processes(fit)
    assert runs.select("source", "observations").unique().rows() == [("borrowed", 12 * days_measured)]
    assert runs["min_s"].min() >= 660 / 1.07 - 1e-9
    assert runs["duration_s"].to_list() == pytest.approx(true_durations_s(), abs=40)


def test_a_stated_minimum_is_kept_and_changes_no_duration():
    rule = {"from_station": "S1", "to_station": "S2", "min_s": 630}
    runs = processes(fitted(recorded(days=60), processes=[rule], disruption_s=9000))
    assert runs.select("min_s", "min_source").row(1) == (630, "configured")
    assert runs["duration_s"].to_list() == pytest.approx(true_durations_s(), abs=10)


def test_no_minimum_falls_below_its_floor_or_rises_above_the_plan():
    line = railway(early_running="free")
    line = replace(line, minima=line.minima._replace(run_s=np.tile([0, 400, 700, 600], (2, 1))))
    runs = processes(fitted(records(line, 10, "seconds", seed=1)))
    assert runs.select("min_s", "min_source").rows()[:2] == [(462, "floor"), (660, "planned")]


def test_records_without_an_actual_time_give_assumptions():
    fit = fitted(recorded(days=5).with_columns(ACTUALS + None))
    assert fit.replay is None
    assert [(each.reason, each.run_share) for each in fit.exclusions] == [("unmeasured", 1.0)]


@pytest.mark.parametrize("lacking", [pl.lit(False), pl.col("station") == "S1"])
def test_a_refit_from_a_near_fit_follows_its_own_days(lacking):
    calm = railway().mean_disturbances._replace(run_s=np.tile([0, 20, 30, 40], (2, 1)))
    rows = pl.concat(
        [
            recorded(40, "nearest", mean_disturbances=calm).filter(day_number() < 20),
            recorded(40, "nearest").filter(day_number() >= 20),
        ]
    )
    fit = fitted(unmeasured(rows, lacking))
    days, runs = fit.replay.log.days[:20], fit.network.processes.kind == "run"
    whole_s, cold_s, warm_s = (
        each.draw(2000, 1)[:, runs].mean()
        for each in (fit, fit.refitted(days, 1), fit.refitted(days, 1, fit))
    )
    assert warm_s == pytest.approx(cold_s, abs=2)
    assert warm_s < whole_s - 8


def test_a_large_log_keeps_spare_rows_only_for_many_runs(monkeypatch):
    rows = recorded(10)
    twins = rows.filter(day_number() < 2).with_columns(pl.col("train") + "b", TIMES + 120)

    def spare_rows(extra):
        return fitted(pl.concat([rows, extra])).replay.log.spare.sum()

    few = twins.filter(pl.col("train") == "300b")
    assert spare_rows(few) == 2
    monkeypatch.setattr("railopt.night.fit.log._MOST_CELLS", 100)
    assert (spare_rows(few), spare_rows(twins)) == (0, 2)
