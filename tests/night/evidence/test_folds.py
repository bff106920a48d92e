"""How a history is cut to go forward in time, and what is solved on the earlier days."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from railopt.config.settings import Settings
from railopt.errors import InfeasibleError
from railopt.maths.model.network import DelayLimit
from railopt.maths.optimize.options import Aims
from railopt.night.evidence import forward as module
from railopt.night.evidence.changes import date_of
from railopt.night.evidence.forward import ForwardTest, Outturn, pooled
from railopt.night.evidence.judge import split_days, whole_days
from railopt.night.evidence.trial import Estimate
from railopt.night.fit.replay import Replay
from tests.night.evidence.cases import AT_B, EARLY_SUPPLEMENT_S, EVERYWHERE, REFERENCE_S, KnownFit
from tests.night.fit.lines import fitted, recorded


@pytest.fixture
def solves():
    return []


@pytest.fixture
def forward_test(monkeypatch, solves):
    """Every solve moves the supplement to the first run, which loses the given times."""

    def drawn(self, options, earlier):
        solves.append((list(options), len(earlier.by_day)))
        return dict.fromkeys(options, EARLY_SUPPLEMENT_S)

    def build(losses_s):
        fit = KnownFit({day: (loss_s, 0) for day, loss_s in enumerate(losses_s)})
        return ForwardTest(fit, [EVERYWHERE, AT_B], Aims(response=0.35, lateness_weight=2), Settings())

    monkeypatch.setattr(ForwardTest, "_drawn", drawn)
    return build


@pytest.mark.parametrize(
    ("days", "firsts", "length"),
    [
        (15, [10], 5),
        (29, [14, 19, 24], 5),
        (41, [23, 29, 35], 6),
        (42, [21, 28, 35], 7),
        (130, [70, 90, 110], 20),
    ],
)
def test_the_folds_are_the_newest_sixths_of_one_to_four_weeks(forward_test, solves, days, firsts, length):
    folds, newest = forward_test([100] * days).of("a", REFERENCE_S)

    assert [fold[:2] for fold in folds] == [
        (date_of(first - 1), [date_of(first + day) for day in range(length)]) for first in firsts
    ]
    assert solves == [(["a"], first) for first in firsts]
    assert newest[:2] == (date_of(days - 1), folds[-1].days)


def test_fourteen_days_are_too_few(forward_test):
    test = forward_test([100] * 14)

    assert (test.of("a", REFERENCE_S), test.of_draft(run=None)) == (None, None)


def test_options_are_solved_together_and_once(forward_test, solves):
    test = forward_test([100] * 15)
    test.prepare(["a", "b"])

    assert [len(test.of(option, REFERENCE_S).folds) for option in "abc"] == [1, 1, 1]
    assert solves == [(["a", "b"], 10), (["c"], 10)]


def figures(outturn):
    return outturn.reference_s, outturn.delay_change_s.value, outturn.felt_change_s.value


def test_a_fold_judges_what_was_drawn_and_the_newest_days_the_timetable_itself(forward_test):
    test = forward_test([0] * 15 + [100] * 5 + [40] * 5)
    (_, first, last), newest = test.of("a", REFERENCE_S)

    # With the response B is 35 s late, not 100 s, and C 15 s. Two trips end at C, and one at B.
    whole, at_b = map(figures, first.outturns)
    assert whole == approx((100 / 4, (-65 + 3 * 15) / 4, 2 * (-65 + 2 * 15) / 3))
    assert at_b == approx((100, -65, 100 - 2 * 65))
    assert (figures(last.outturns[1]), figures(newest.outturns[1])) == ((40, -40, 100 - 2 * 40), (40, 0, 0))

    folds, draft = test.of_draft(lambda trial: trial.run(EARLY_SUPPLEMENT_S))
    assert (folds, draft[:2], figures(draft.outturns[1])) == ([], newest[:2], (40, -40, 100 - 2 * 40))


def test_a_draft_is_judged_on_the_newest_days(forward_test):
    test = forward_test([0] * 15 + [100] * 5 + [40] * 5)

    assert figures(test.of_draft(lambda trial: trial.reference).newest.outturns[1]) == (40, 0, 0)


def test_pooled_folds_have_the_mean_figures_and_all_the_days():
    def outturn(*figures_s):
        return Outturn(figures_s[0], *(Estimate(each_s, np.array([3.0]), 5) for each_s in figures_s[1:]))

    both = pooled([outturn(10, 2, -4), outturn(30, 6, -8)])

    assert (*figures(both), both.felt_change_s.days) == (20, 4, -6, 10)


@pytest.fixture(scope="module")
def fit():
    fit = fitted(recorded(days=15))
    network = replace(fit.network, delay_limits=(DelayLimit("S1", np.array([1])),))
    return replace(fit, model=replace(fit.model, network=network))


@pytest.mark.parametrize(
    ("settings", "rows", "gap"), [({"cycles": 20}, 10, 0.01), ({"cycles": 1490, "gap": 0.1}, 125, 0.1)]
)
def test_the_earlier_days_are_solved_roughly_with_no_limit_on_delay(fit, monkeypatch, settings, rows, gap):
    asked = []

    def solve(network, disturbances_s, options, aims, **limits):
        asked.append((network.delay_limits, len(disturbances_s), limits))
        raise InfeasibleError("no timetable")

    monkeypatch.setattr(module, "optimize_options", solve)
    test = ForwardTest(fit, [fit.model.parts[0].events], Aims(), Settings(time_limit_s=60, **settings))
    test.prepare(["least_delay"])

    assert fit.model.cycles_per_row == 12
    assert asked == [((), rows, {"step_s": fit.model.step_s, "gap": gap, "time_limit_s": 20})]


def sized(events, days):
    log = SimpleNamespace(days=np.arange(days), day=np.arange(days), spare=np.zeros(days, bool))
    model = SimpleNamespace(cycles_per_row=12)
    return SimpleNamespace(
        network=SimpleNamespace(events=range(events)), model=model, replay=Replay(model, None, log, None)
    )


@pytest.mark.parametrize(
    ("events", "days", "cycles"),
    [(1000, 30, 720), (1000, 1000, 12_000), (1001, 1000, 11_988), (100_000, 50, 500), (100_000, 30, 360)],
)
def test_a_sample_grows_to_whole_days_and_repeats_none_beyond_a_million_delays(events, days, cycles):
    assert whole_days(sized(events, days), np.arange(days), 500) == cycles
    assert whole_days(sized(events, days), None, 500) == 500


@pytest.mark.parametrize(("events", "least"), [(1000, 200), (20_000, 100), (100_000, 40)])
def test_a_large_network_has_fewer_days_to_spare_for_judging(events, least):
    assert [len(split_days(sized(events, days)).judged) for days in (least - 1, least)] == [
        least - 1,
        least / 2,
    ]
