"""The small steps from a change of plan to its follow-up, on figures that can be checked by hand."""

from math import hypot
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from railopt.night.evidence.changes import _likeliest_plans, date_of
from railopt.night.evidence.follow_up import _likeness, _replanned, _variance
from railopt.night.evidence.response import (
    _NEARLY_ON_TIME_S,
    _common_shift_s,
    _durations_s,
    _shift_s,
    _some_of,
)
from railopt.night.fit.headways import CUT_S
from tests.night.problem.railway import prepare, service


def plans_of(days):
    return "".join(
        "ab"[plan] for plan in _likeliest_plans(np.array([[day == "a", day == "b"] for day in days]))
    )


@pytest.mark.parametrize(
    ("days", "lasts"),
    [
        ("a" * 30 + "b" * 9, False),
        ("a" * 30 + "b" * 10, True),
        ("b" * 10 + "a" * 30, True),
        ("a" * 30 + "b" * 18 + "a" * 30, False),
        ("a" * 30 + "b" * 20 + "a" * 30, True),
    ],
)
def test_a_plan_lasts_from_ten_days_or_twenty_if_the_old_one_returns(days, lasts):
    assert plans_of(days) == (days if lasts else "a" * len(days))


def test_days_count_from_1970():
    assert str(date_of(20_000)) == "2024-10-04"


def log_of(ends_s, planned_s=0, held_until_s=-999, resolution_s=1):
    """One run a day, which starts at 0 and is logged to end at `ends_s`."""
    logged_s = np.column_stack([np.zeros(len(ends_s)), ends_s])
    return SimpleNamespace(
        earliest_s=logged_s - resolution_s / 2,
        resolution_s=np.full(logged_s.shape, resolution_s),
        planned_s=np.full(logged_s.shape, planned_s),
        held_until_s=np.full(logged_s.shape, held_until_s),
    )


@pytest.mark.parametrize(("planned_s", "held_until_s"), [(85, 0), (0, 100)])
def test_a_run_that_ends_nearly_on_time_or_held_shows_only_a_limit(planned_s, held_until_s):
    log, counted = log_of([0, 60, 180, 240], planned_s, held_until_s, 60), np.ones((4, 2), bool)
    counted[3] = False

    durations_s, shown = _durations_s(log, np.array([1]), counted, 15)

    # 100 s lies in the logged minute that ends at 150 s.
    assert (durations_s[:2, 0].tolist(), shown[:, 0].tolist()) == ([150, 150], [False, False, True])
    assert 150 <= durations_s[2, 0] < 210


def shift_of(old_s, new_s, spare_s=0):
    before = np.repeat(np.arange(len(old_s) + len(new_s))[:, None] < len(old_s), 2, axis=1)
    return _shift_s(log_of([*old_s, *new_s]), np.array([1]), before, ~before, spare_s)


@pytest.mark.parametrize("longer_s", [-25, 0, 40])
def test_the_shift_between_two_samples_and_its_error(longer_s):
    old_s = np.linspace(100, 200, 50)

    shift_s, error_s = shift_of(old_s, old_s + longer_s)

    # For even spreads the rank test is as good as the difference of the means.
    assert (shift_s, error_s) == (approx(longer_s, abs=1), approx(old_s.std() * (2 / 50) ** 0.5, rel=0.1))


def test_the_shift_is_that_of_a_plain_rank_test_where_many_runs_show_only_a_limit():
    """Durations up to 135 s before the change, and up to 165 s after it, are limits."""
    old_s, new_s = np.arange(60, 300, 12), np.arange(100, 340, 4)
    before = np.repeat(np.arange(80)[:, None] < 20, 2, axis=1)
    log = log_of([*old_s, *new_s], planned_s=120, resolution_s=0.001)

    def scores(shift_s):
        def score(old, new):
            longer_s = max(new, 165) - max(old, 135) - shift_s
            return int(new > 165 and longer_s > 0) - int(old > 135 and longer_s < 0)

        return np.array([[score(old, new) for new in new_s] for old in old_s])

    def shift_with_lead(lead):
        return brentq(lambda shift_s: scores(shift_s).sum() - lead + 0.5, -200, 200, xtol=0.1)

    shift_s, error_s = _shift_s(log, np.array([1]), before, ~before, 30)

    margin = 1.96 * hypot(*scores(shift_s).sum(axis=0), *scores(shift_s).sum(axis=1))
    assert shift_s == approx(shift_with_lead(0), abs=1)
    assert error_s == approx((shift_with_lead(-margin) - shift_with_lead(margin)) / 3.92, abs=0.3)


def test_a_run_shows_its_duration_from_15_s_late():
    log = log_of([114.5, 115.5], planned_s=100)
    log.earliest_s[:, 0] += 30

    durations_s, shown = _durations_s(log, np.array([1]), np.ones((2, 2), bool), _NEARLY_ON_TIME_S)

    assert (durations_s[0, 0], shown[:, 0].tolist()) == (115 - 30, [False, True])
    assert 85 < durations_s[1, 0] < 86


def test_a_run_that_ends_just_under_16_s_late_is_no_limit():
    log = log_of([115.9], planned_s=100, resolution_s=0.1)

    assert _durations_s(log, np.array([1]), np.ones((1, 2), bool), _NEARLY_ON_TIME_S)[1].all()


def test_times_in_whole_minutes_are_spread_over_their_minute():
    durations_s, _ = _durations_s(
        log_of([180] * 500, resolution_s=60), np.array([1]), np.ones((500, 2), bool), 0
    )

    assert np.quantile(durations_s, [0, 0.5, 1]) == approx([150, 180, 210], abs=4)


def test_fewer_than_ten_late_ends_on_either_side_show_no_shift():
    late_s = np.linspace(100, 200, 10)

    assert shift_of(late_s, late_s) is not None
    assert shift_of(late_s[1:], late_s) is None
    assert shift_of(late_s, late_s, spare_s=90) is None


def test_a_shift_whose_interval_is_open_on_one_side_is_none():
    """It could lie beyond the five minutes that are tried."""
    old_s = np.linspace(600, 900, 12)

    assert shift_of(old_s, old_s - 150) is not None
    assert [shift_of(old_s, old_s + longer_s) for longer_s in (-390, 390)] == [None, None]
    assert [shift_of(old_s * 3, old_s * 3 + longer_s) for longer_s in (-280, 280)] == [None, None]


def test_other_sections_are_pooled_by_precision_and_drawn_to_zero():
    precision = 1 / 25 + 1 / hypot(8, 4) ** 2 + 1 / 64

    assert _common_shift_s([(10, 3), (40, 8)]) == approx(((10 / 25 + 40 / 80) / precision, precision**-0.5))
    assert _common_shift_s([]) == (0, 8)


def test_a_sample_is_spread_over_all():
    assert (_some_of(list(range(10)), 4), _some_of([]), len(_some_of(list(range(61))))) == (
        (0, 3, 6, 9),
        (),
        31,
    )


def test_errors_of_one_week_add_up_before_they_are_squared():
    assert _variance(np.array([1.0, 2, -4, 1]), np.array([7, 7, 9, 12])) == (9 + 16 + 1) * 3 / 2


@pytest.mark.parametrize(
    ("run_s", "share"), [((60, -30, 0), 1), ((60, 0, 0), 0.8), ((0, 0, 30), 0), ((-60, 30, 0), 0)]
)
def test_a_new_plan_resembles_an_option_by_the_shifts_that_they_share(run_s, share):
    earlier = SimpleNamespace(option="passengers", was_advised=True, shifts_s={"a": 60, "b": -30})

    assert _likeness(earlier, list("abc"), np.array(run_s)) == ("passengers", approx(share), True)


def test_the_old_plan_keeps_its_own_share_of_supplement_and_its_own_order():
    trains = service("S", "A 0, B 10, C 20", range(7, 19)), service("T", "A 30, B 40, C 50", range(7, 19))
    model = prepare("A B C", *trains)[0].model
    network, events = model.network, model.network.events
    old_s = events.time_s + 60 * ((events.line == "S") & (events.station == "C"))
    new_s = events.time_s - 1920 * (events.line == "T")  # two minutes ahead of S

    replanned = _replanned(model, old_s, new_s).network

    processes, ends = replanned.processes, replanned.processes.to_event
    runs = processes.kind == "run"
    assert replanned.events.time_s.tolist() == old_s.tolist()
    assert processes.min_s[runs] == approx(network.durations_s(old_s)[runs] / 1.07, abs=1)
    headways = processes.kind == "headway"
    assert set(processes.min_s[headways & (events.line[ends] == "T")]) == {CUT_S - 120}
    assert set(processes.min_s[headways & (events.line[ends] == "S")]) == {180}
