from math import hypot

import numpy as np
import pytest
from pytest import approx

from railopt.maths.optimize.options import Aims
from railopt.night.evidence import judge as module
from railopt.night.evidence.basis import Support
from railopt.night.evidence.figures import Figures
from railopt.night.evidence.judge import Judge, charged, split_days
from tests.night.evidence.cases import AT_A, AT_B, EARLY_SUPPLEMENT_S, EVERYWHERE, REFERENCE_S, KnownFit

# Mean delays at B and C: 145 and 60 s with the reference, 70 and 60 s with the early supplement.
FIT = KnownFit({day: (first_s, 0) for day, first_s in enumerate([0, 100, 180, 300])})
BEFORE_S, AFTER_S = (145 + 3 * 60) / 4, (70 + 3 * 60) / 4
LATE_S = (145 + 2 * 60) / 3  # a trip's delay with the reference


@pytest.fixture
def judge_of(monkeypatch):
    def build(fit=FIT, resolution_s=1, **aims):
        monkeypatch.setattr(module, "support", lambda fit, events: Support(4, 4, resolution_s, 0))
        return Judge(fit, [EVERYWHERE, AT_B, AT_A], Aims(**aims), seed=1)

    return build


def test_gain_trip_time_and_felt_time(judge_of):
    whole, at_b, at_a = judge_of(lateness_weight=2).compare(EARLY_SUPPLEMENT_S)
    assert (whole.gain.value, whole.delay_change_s) == approx((1 - AFTER_S / BEFORE_S, -75 / 4))
    assert (whole.trip_change_s, whole.felt_change_s.value) == approx((-75 / 3, -2 * 75 / 3))
    assert (at_b.trip_change_s, at_b.felt_change_s.value) == approx((100 - 75, 100 - 2 * 75))
    assert whole.station_changes_s() == approx({"B": -75, "C": 0})
    assert [(each.events_moved, each.passengers) for each in (whole, at_b, at_a)] == [(2, 3), (2, 1), (0, 0)]
    assert np.isnan([at_a.trip_change_s, at_a.felt_change_s.value]).all()


def test_the_response_can_turn_a_gain_into_a_loss(judge_of):
    whole, *_ = judge_of().compare(EARLY_SUPPLEMENT_S, response=0.5)
    assert whole.station_changes_s() == approx({"B": 107.5 - 145, "C": 92.5 - 60})
    assert (whole.response, whole.felt_change_s.value) == approx((0.5, -37.5 + 2 * 32.5))


def test_the_reference_changes_nothing_and_for_certain(judge_of):
    whole, *_ = judge_of().compare(REFERENCE_S, overfit=np.full(3, 0.1))
    assert (*whole.gain.interval(), *whole.felt_change_s.interval(), whole.overfit) == (0, 0, 0, 0, 0)


def test_overfit_is_charged_to_every_figure(judge_of):
    whole, at_b, _ = judge_of().compare(EARLY_SUPPLEMENT_S, overfit=np.array([0.1, 0.2, 0]))
    assert whole.gain.value == approx(1 - AFTER_S / BEFORE_S - 0.1)
    assert whole.proposal == approx((AFTER_S + 0.1 * BEFORE_S, 6 / 8 - 0.3 / 8, 1 - 0.1 / 8, 6 / 8 - 0.3 / 8))
    assert whole.felt_change_s.value == approx(3 * (-25 + 0.1 * LATE_S))
    assert whole.trip_change_s == approx(-25 + 0.1 * LATE_S)
    assert (whole.station_changes_s()["B"], at_b.delay_change_s) == approx((-75 + 14.5, -75 + 29))
    assert charged(Figures(1, 0, 0, 0), Figures(1, 0.1, 0.1, 0.1), 0.5).punctuality == 0


@pytest.mark.parametrize(("resolution_s", "unseen_s"), [(1, 1), (60, 1.8)])
def test_the_doubt_joins_the_overfit_what_records_hide_and_a_floor(judge_of, resolution_s, unseen_s):
    # With 20 s more on the first run, B and C have 165 and 70 s before, and 85 and 70 s after.
    judge = judge_of(KnownFit(FIT.by_day, hidden_s=20), resolution_s)
    whole, *_ = judge.compare(EARLY_SUPPLEMENT_S, overfit=np.full(3, 0.05))
    gain, felt_s, hidden = whole.gain, whole.felt_change_s, 75 / 325 - 80 / 375
    assert gain.doubt == approx(hypot(0.05, 0.01, unseen_s / BEFORE_S))
    assert felt_s.doubt == approx(3 * hypot(0.05 * LATE_S, 0.01 * LATE_S, unseen_s))
    # Slower trains gain a smaller share but more seconds, so each interval grows downwards only.
    margin, margin_s = gain.margin(), felt_s.margin()
    assert gain.interval() == approx((gain.value - hypot(margin, hidden), gain.value + margin))
    assert felt_s.interval() == approx((felt_s.value - hypot(margin_s, 5), felt_s.value + margin_s))


def test_a_scope_without_records_has_only_the_noise_of_its_simulation(judge_of):
    assert judge_of(resolution_s=None).compare(EARLY_SUPPLEMENT_S)[0].gain.doubt == 0


def test_overfit_is_half_of_what_each_half_gains_at_home(judge_of):
    """Even days are disturbed on the first run and odd ones on the second. Each half plans for its own."""
    fit = KnownFit({0: (100, 0), 1: (0, 160), 2: (100, 0), 3: (0, 160)})

    def solve(disturbances_s):
        at_home, away = (EARLY_SUPPLEMENT_S, REFERENCE_S)[:: 1 if disturbances_s[0, 1] else -1]
        return {"fitted": at_home, "perverse": away, "same": EARLY_SUPPLEMENT_S}

    overfit = judge_of(fit).overfit(solve, cycles=2)
    # Even days: 100% against 0. Odd days: 0 against 140 s at C for 40, which is -250%.
    assert overfit["fitted"] == approx([(1 + 2.5) / 2 / 2, (1 + 0) / 2 / 2, 0])
    assert not overfit["perverse"].any()
    assert not overfit["same"].any()


def test_a_long_history_is_judged_on_the_days_that_were_not_optimised(judge_of):
    fit = KnownFit({day: (500 if day % 2 else 100, 0) for day in range(200)})
    optimised, judged = split_days(fit)
    assert (optimised.tolist(), judged.tolist()) == (list(range(1, 200, 2)), list(range(0, 200, 2)))
    assert judge_of(fit).compare(REFERENCE_S)[1].reference.mean_delay_s == 100
    assert judge_of(fit).overfit(solve=None, cycles=1) == {}


def test_a_short_history_serves_both_ends_and_one_day_has_no_halves(judge_of):
    assert list(map(len, split_days(KnownFit(dict.fromkeys(range(199), (0, 0)))))) == [199, 199]
    assert judge_of(KnownFit({5: (1, 1)})).overfit(solve=None, cycles=1) == {}
    assert list(judge_of(KnownFit({5: (1, 1), 6: (1, 1)})).overfit(lambda _: {"a": REFERENCE_S}, 1)) == ["a"]


def test_a_timetable_that_only_one_half_has_is_not_charged(judge_of):
    found = iter([{"a": REFERENCE_S, "b": REFERENCE_S}, {"b": REFERENCE_S, "c": REFERENCE_S}])
    assert list(judge_of().overfit(lambda _: next(found), 1)) == ["b"]
