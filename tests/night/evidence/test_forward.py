"""The checks that go forward in time, and that on today's own plan. Each must be able to fail."""

from datetime import timedelta
from math import nan

import numpy as np
import pytest
from pytest import approx

from benchmarks.truth.changes import after_weeks, in_turn, retimed, true_delay_s
from railopt.night.advice.verdict import basis_notices, forward_objection, loses, misses
from railopt.night.evidence.basis import bases
from railopt.night.evidence.forward import Fold, Forward, Outturn, pooled
from railopt.night.evidence.own_plan import OwnPlan
from railopt.night.fit.fitted import Fit
from railopt.warehouse.results.track_tables import track_tables
from tests.night.advice.cases import estimate
from tests.night.fit.lines import fitted, proposed, railway, tables_of

ONE = {"options": "passengers", "aim": "passengers", "step_s": 6}


def losing(*means_s):
    return railway(
        mean_disturbances=railway().mean_disturbances._replace(run_s=np.tile([0, *means_s], (2, 1)))
    )


EARLY, LATE = losing(110, 15, 5), losing(5, 110, 110)
STEADY = in_turn((EARLY, 6))


def outturn(delay_s, felt_s, margin_s=0):
    return Outturn(100, estimate(delay_s, margin_s), estimate(felt_s, margin_s))


def test_steady_advice_gains_in_every_fold_as_much_as_it_truly_does():
    proposal = proposed(STEADY, response=0.35, **ONE)
    rows = track_tables(proposal)["forward_tests"]
    assert proposal.advice.option == "passengers"
    assert rows["judged_from"].to_list() == [after_weeks(weeks) for weeks in (3, 4, 5, 5)]
    assert rows["fitted_to"].to_list() == [after_weeks(weeks) - timedelta(3) for weeks in (3, 4, 5, 6)]
    assert rows["unseen"].to_list() == [True, True, True, False]
    assert rows["reference_mean_delay_s"].mean() == approx(true_delay_s(EARLY), rel=0.15)
    cautious = proposal.advised.whole.cautious
    assert rows["cautious_gain"].mean() == approx(cautious.gain.value, abs=0.04)
    assert rows["cautious_felt_change_s"].mean() == approx(cautious.felt_change_s.value, rel=0.3)
    assert cautious.gain.value > 0.1


def test_an_option_that_was_made_safe_is_so_in_the_folds():
    proposal = proposed(STEADY, **ONE)
    gain = proposal.advised.whole.cautious.gain.value
    assert 0 < gain < 0.08  # The optimum for the likely response gains over a tenth.
    assert track_tables(proposal)["forward_tests"]["cautious_gain"].mean() == approx(gain, abs=0.03)


def test_advice_that_loses_on_the_newest_days_is_not_recommended():
    proposal = proposed(in_turn((EARLY, 7), (LATE, 1)), response=0, **ONE)
    assert proposal.aim.whole.cautious.gain.interval()[0] > 0
    assert proposal.advice.option is None
    assert proposal.aim.verdict.reason.startswith("It loses on the newest 6 days")
    folds = [fold.outturns[0].delay_change_s.value for fold in proposal.aim.forward.folds]
    assert folds[0] < 0 < folds[-1]


def test_a_fit_that_blames_the_wrong_run_fails_on_the_days_that_follow(monkeypatch):
    def draw(fit, cycles, seed, sound=Fit.draw):
        drawn_s, runs = sound(fit, cycles, seed), np.flatnonzero(fit.network.processes.kind == "run")
        if fit.replay.log.days[-1] < last and (np.diff(fit.replay.log.days) == 1).any():
            drawn_s[:, runs] = drawn_s[:, np.roll(runs, -1)]
        return drawn_s

    last = fitted(STEADY).replay.log.days[-1]
    monkeypatch.setattr(Fit, "draw", draw)
    aim = proposed(STEADY, response=0.35, **ONE).aim
    assert aim.verdict.reason.startswith("Drawn from earlier days alone")


def test_a_fit_that_doubles_every_disturbance_misses_the_delay_of_its_own_plan():
    fit = fitted(STEADY)

    class Doubled(Fit):
        def scenarios(self, *arguments):
            drawn = super().scenarios(*arguments)
            return drawn._replace(disturbances_s=2 * drawn.disturbances_s)

    sound, broken = (bases(each, 900, 1)[0].own_plan for each in (fit, Doubled(fit.model, fit.replay)))
    assert sound.simulated_s == approx(sound.observed_s, rel=0.02)
    assert (sound.days, misses(sound), misses(broken)) == (30, False, True)


def test_runs_that_took_their_time_under_an_older_plan_do_not_pass_for_todays():
    slower = retimed(EARLY, np.tile([0, 60, 60, 60], (2, 1)), response=1)
    proposal = proposed(in_turn((slower, 7), (EARLY, 3)), response=0.35, **ONE)
    row = tables_of(proposal)["backtest"].row(0, named=True)
    assert row["own_plan_observed_s"] == approx(true_delay_s(EARLY), rel=0.15)
    assert row["simulated_mean_delay_s"] == approx(row["observed_mean_delay_s"], rel=0.1)
    assert row["own_plan_simulated_s"] > 1.4 * row["own_plan_observed_s"]
    assert not row["passed"]
    assert "on its 15 days, today's plan had" in proposal.aim.verdict.reason


@pytest.mark.parametrize(
    ("simulated_s", "chance_s", "missed"), [(120, 0, False), (121, 0, True), (79, 10, True), (130, 15, False)]
)
def test_the_own_plan_allows_a_fifth_or_twice_what_chance_does(simulated_s, chance_s, missed):
    assert misses(OwnPlan(20, 100, simulated_s, chance_s)) is missed


@pytest.mark.parametrize(
    ("found", "lost"),
    [
        (outturn(0, 0), False),
        (outturn(5, -30), False),
        (outturn(1, 1, margin_s=9), True),
        (outturn(1, nan, margin_s=9), True),
        (outturn(8, -30, margin_s=4), False),
        (outturn(10, -30, margin_s=4), True),
        (outturn(-30, 10, margin_s=4), True),
    ],
)
def test_to_lose_is_to_harm_both_aims_or_one_clearly(found, lost):
    assert loses(found) is lost


@pytest.mark.parametrize(
    ("changes_s", "objects"), [((9, 9, 9), True), ((9, 9, -1), False), ((-9, -9, 9), False)]
)
def test_folds_object_only_if_the_newest_loses_and_so_do_all_together(changes_s, objects):
    *folds, newest = (
        Fold(after_weeks(1), [after_weeks(2)], [outturn(each, each)]) for each in (*changes_s, -5)
    )
    assert bool(forward_objection(Forward(folds, newest))) is objects


def test_an_objection_gives_the_figures_of_the_whole_problem_and_its_days():
    def fold(week, delay_s, felt_s):
        return Fold(after_weeks(0), [after_weeks(week)], [outturn(delay_s, felt_s), outturn(99, 99)])

    assert "newest 1 days: mean delay changes by +2.0 s. If" in forward_objection(
        Forward([], fold(1, 2, nan))
    )
    assert forward_objection(Forward([fold(1, 2, 4), fold(2, 4, 6)], fold(2, -1, -1))).endswith(
        f"mean delay changes by +3.0 s and a trip's felt time by +5.0 s since {after_weeks(1)}."
    )


def test_pooling_two_folds_averages_them_and_narrows_the_interval():
    both = pooled([outturn(2, 0, margin_s=4), outturn(6, 0, margin_s=4)]).delay_change_s
    assert (both.value, both.margin()) == approx((4, 4 / 2**0.5), rel=1e-3)


def test_the_options_use_the_response_of_the_history_and_stay_wary_of_a_higher_one():
    new = retimed(EARLY, np.tile([0, 60, 0, 0], (2, 1)), response=0)
    proposal = proposed(in_turn((EARLY, 12), (new, 12)), **ONE)
    (row,) = track_tables(proposal)["follow_ups"].to_dicts()
    _, cautious, wary = proposal.aim.whole
    assert proposal.aims.response == cautious.response == round(row["response"], 2) < 0.2
    assert wary.response == approx(min(row["response_high"], 0.35) + 0.25, abs=0.01)
    assert "response_from_history" in [notice.code for notice in proposal.notices]


@pytest.mark.parametrize(("added_s", "level"), [(120, "note"), (0, "warning")])
def test_less_delay_after_a_change_of_plan_is_no_cause_for_a_warning(added_s, level):
    later = retimed(losing(110 - 60 * (not added_s), 15, 5), np.tile([0, added_s, 0, 0], (2, 1)), 0)
    found = bases(fitted(in_turn((EARLY, 5), (later, 4))), 900, 1)
    assert [each.level for each in basis_notices(found) if each.code == "drift"] == [level]
