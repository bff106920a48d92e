"""A whole problem, from synthetic records to its tables."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import date
from importlib.resources import files

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from benchmarks.truth.score import problem_of
from railopt.night.advice import propose as module
from railopt.night.advice.propose import propose
from railopt.night.problem.memory import Memory
from tests.maths.simulate.plain import plain_delays_s
from tests.night.advice.cases import slow_start
from tests.night.fit.lines import later, one_run, railway, tables_of, unmeasured

ROWS = later(slow_start(days=20), one_run(3, 300), 2000)
FEW = {"options": "passengers", "aim": "passengers", "response": 0.35}
DIGEST = """
from tests.night.advice.test_propose import proposed, slow_start, tables_of
print([each.rows() for each in tables_of(proposed(slow_start(8, "nearest"))).values()])
"""


def proposed(rows=ROWS, last=None, **settings):
    problem = problem_of(railway(), rows, **{"step_s": 6} | settings)
    return propose(replace(problem, memory=Memory(date(2030, 1, 2 if last else 1), last)))


def kpis_of(proposal):
    return tables_of(proposal)["kpis"].row(0, named=True)


@pytest.fixture(scope="module")
def proposal():
    return proposed(lateness_weight=4, punctual_s=120)


@pytest.fixture(scope="module")
def single():
    return proposed(**FEW)


def test_one_option_is_advised_and_the_tables_agree(proposal):
    tables, kpis = tables_of(proposal), kpis_of(proposal)
    options, advice = tables["options"], tables["advice"].row(0, named=True)
    advised = options.filter("advised").row(0, named=True)
    assert (len(options), options["advised"].sum(), advised["recommended"]) == (6, 1, True)
    assert all(advice[name] == advised[name] for name in advice.keys() & advised.keys() - {"reason"})
    assert (
        advice["problem_cautious_felt_low_s"]
        < advised["cautious_felt_change_s"]
        < advice["problem_cautious_felt_high_s"]
    )
    for name in (name for name in advised if name.startswith("problem_")):  # It has one direction.
        assert advised[name] == advised[name.removeprefix("problem_")]
    assert proposal.rivals == len({each.times_s.tobytes() for each in proposal.options[:5]}) > 1
    for name in ("gain", "gain_low", "gain_high", "optimality_gap", "recommended", "reason"):
        assert kpis[name] == options.filter(option="least_delay")[name].item()
    assert kpis["gain"] == approx(1 - kpis["optimized_mean_delay_s"] / kpis["reference_mean_delay_s"])
    assert tables["station_kpis"]["optimized_mean_delay_s"].mean() == approx(kpis["optimized_mean_delay_s"])
    assert kpis["gain_on_all_delay"] == approx(
        kpis["gain"] * (1 - tables["excluded_runs"]["delay_share"].sum())
    )
    assert (kpis["history_days"], kpis["resolution_s"], kpis["assumed_share"]) == (20, 1, 0)
    assert kpis["history_runs"] == 20 * 24 - tables["excluded_runs"]["runs"].sum()


def test_the_figures_are_those_of_the_plain_simulator():
    """Without records there is no overfit, and the simulator is quick enough for a short day."""
    problem = problem_of(
        railway(),
        ROWS,
        step_s=6,
        hours="07:00-09:00",
        assumed_disturbance=0.15,
        lateness_weight=4,
        punctual_s=120,
        options="least_delay",
    )
    proposal = propose(replace(problem, history=None))
    network, times_s = proposal.fit.network, proposal.aim.times_s
    events, added_s = (
        network.events,
        network.durations_s(times_s) - network.durations_s(network.events.time_s),
    )
    used_s = 0.35 * np.maximum(added_s, 0) * np.isin(network.processes.kind, ("run", "dwell"))
    before_s = plain_delays_s(network, events.time_s, proposal.judged_s)
    after_s = plain_delays_s(network, times_s, proposal.judged_s + used_s)
    shifts_s, later_s, arrivals = (
        times_s - events.time_s,
        (after_s - before_s).mean(axis=0),
        events.weight > 0,
    )
    planned_s, late_s = np.mean(
        [
            (shifts_s[end] - shifts_s[start], later_s[end])
            for end in np.flatnonzero(arrivals)
            for start in np.flatnonzero((events.train == events.train[end]) & (events.kind == "departure"))
            if start < end
        ],
        axis=0,
    )
    row = tables_of(proposal)["options"].row(0, named=True)
    assert row["events_moved"] > 0
    assert row["cautious_gain"] == approx(-later_s[arrivals].sum() / before_s[:, arrivals].mean(axis=0).sum())
    assert row["cautious_punctuality"] == approx((after_s[:, arrivals] < 120).mean())
    assert row["cautious_trip_change_s"] == approx(planned_s + late_s)
    assert row["cautious_felt_change_s"] == approx(planned_s + 4 * late_s)
    assert row["reason"].startswith("Disturbances are assumed")
    assert [notice.code for notice in proposal.notices] == ["assumed_disturbances"]


def test_every_table_has_exactly_its_declared_columns(proposal):
    assert len(tables_of(proposal)) == 10
    with duckdb.connect() as connection:
        for name, table in tables_of(proposal).items():
            connection.execute((files("railopt.sql") / "schema" / f"{name}.sql").read_text())
            assert {"run_id", *table.columns} == set(connection.table(name).columns)


def test_last_nights_timetable_takes_its_options_place_with_its_own_figures(single):
    shifts_s = single.advice.shifts_s
    last = replace(single.advice, shifts_s=shifts_s - 6 * (shifts_s == shifts_s.max()))
    tonight = proposed(last=last, **FEW)
    assert (tonight.advice.shifts_s == last.shifts_s).all()
    assert tonight.advice.since == date(2030, 1, 1)
    assert tonight.aim is tonight.advised is tonight.options[0]
    assert kpis_of(tonight)["gain"] != kpis_of(single)["gain"]


@pytest.mark.parametrize(
    ("factor", "option", "why"),
    [
        (9, "passengers", "With tonight's fit"),
        (0, "passengers", "No better"),
        (1, "few_changes", "among the options"),
    ],
)
def test_it_lapses_when_it_fails_tonight(single, factor, option, why):
    last = replace(single.advice, option=option, shifts_s=single.advice.shifts_s * factor)
    advice = proposed(last=last, **FEW).advice
    assert (advice.shifts_s == single.advice.shifts_s).all()
    assert why in advice.why_changed


def test_a_conflict_that_the_check_finds_stops_the_advice(monkeypatch):
    monkeypatch.setattr(module, "conflicts", lambda *_: ["Two trains meet."])
    advice = tables_of(proposed(**FEW))["advice"].row(0, named=True)
    assert (advice["option"], advice["events_moved"], advice["problem_cautious_gain_high"]) == (None, 0, 0)
    assert "Two trains meet." in advice["reason"]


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
    kpis = kpis_of(proposed(rows, **FEW | settings))
    assert not kpis["recommended"]
    assert reason in kpis["reason"]
    assert np.isfinite([kpis["gain_low"], kpis["gain_high"]]).all()


def test_fewer_days_give_a_wider_interval_and_more_overfitting():
    few, many = (
        kpis_of(proposed(slow_start(days, family="bad days"), options="least_delay")) for days in (4, 210)
    )
    assert few["gain_high"] - few["gain_low"] > 1.5 * (many["gain_high"] - many["gain_low"])
    assert few["overfit"] > many["overfit"] == 0


def test_the_order_of_the_records_changes_nothing(single):
    shuffled = tables_of(proposed(ROWS.sample(fraction=1, shuffle=True, seed=1), **FEW))
    for name, table in tables_of(single).items():
        assert_frame_equal(shuffled[name], table, check_exact=True)


def test_the_number_of_threads_changes_nothing(pytestconfig):
    def digest(threads):
        environment = os.environ | {"POLARS_MAX_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
        command = [sys.executable, "-c", DIGEST]
        return subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath, text=True)

    assert digest("1") == digest("4")


def test_tonights_options_are_rivals_and_last_nights_timetable_has_none(monkeypatch):
    rivals = []

    def verdict(*arguments, sound=module.verdict):
        rivals.append(arguments[-1])
        return sound(*arguments)

    settings = FEW | {"options": ["passengers", "least_delay"]}
    first = proposed(**settings)
    monkeypatch.setattr(module, "verdict", verdict)
    proposed(last=first.advice, **settings)
    assert rivals == [2, 2, 1]


def test_with_nothing_to_advise_the_reference_stands_with_no_gap():
    proposal = proposed(options="more_time", aim="more_time", history_length_days=3)
    assert (proposal.rivals, proposal.advised.option, proposal.advised.optimality_gap) == (1, "", 0)


def test_the_folds_cover_the_whole_problem_and_each_part(monkeypatch):
    def trust_in(*arguments, sound=module.trust_in):
        trust = sound(*arguments)
        return trust._replace(events=trust.events & (np.arange(len(trust.events)) % 3 == 0))

    monkeypatch.setattr(module, "trust_in", trust_in)
    whole, part = proposed(**FEW).aim.forward.newest.outturns
    assert whole.reference_s == part.reference_s
