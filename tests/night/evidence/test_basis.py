"""What a fit rests on, from histories of a few days. The arrival at B is a quarter of the mean delay."""

from dataclasses import replace
from math import nan
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from railopt.night.advice.verdict import trust_in
from railopt.night.evidence.backtest import backtest
from railopt.night.evidence.basis import bases, support
from railopt.night.evidence.own_plan import own_plans
from railopt.night.problem.model import Part
from tests.night.evidence.cases import AT_A, AT_B, EVERYWHERE, TRAIN
from tests.night.evidence.logs import LoggedFit, log_of, model_of


def late_at_b(*delays_s, **columns):
    return log_of(np.outer(delays_s, [0, 1, 1, 0]), **columns)


def checked(log, check=backtest):
    return next(iter(check(LoggedFit.of(log), 900, 1).values()), None)


@pytest.mark.parametrize(
    ("delays_s", "miss"),
    [((2, 20, 38, 60), 118 / 3 / 2 - 1), ((0, 20, 30, 70), 50 / 3 / 70 - 1), ((0, 0, 0, 0), nan)],
)
def test_each_fourth_day_is_simulated_from_the_other_three(delays_s, miss):
    found = checked(late_at_b(*delays_s, *delays_s))

    mean_s = np.mean(delays_s)
    assert (found.days, found.match.observations) == (8, 16)
    assert [each.mean_delay_s for each in found.match[1:]] == approx([mean_s / 4] * 3)
    assert found.worst_quarter_miss == approx(miss, nan_ok=True)
    assert {name: each.simulated.mean_delay_s for name, each in found.stations.items()} == approx(
        {"B": mean_s, "C": 0}
    )


def test_a_backtest_takes_four_days():
    assert (checked(late_at_b(8, 8, 8)), checked(late_at_b(8, 8, 8, 8)).days) == (None, 4)


def test_spare_runs_other_plans_and_days_with_no_times_are_not_compared():
    planned_s = np.outer([0, 0, 0, 0, 0, 1, 0], [0, 0, 0, 60])
    log = late_at_b(
        8, 8, 8, 8, 99, 99, nan, day=[0, 1, 2, 3, 3, 4, 5], spare=np.arange(7) == 4, planned_s=planned_s
    )

    found = checked(log)

    assert (found.days, found.match.observed.mean_delay_s, found.match.simulated.mean_delay_s) == (4, 2, 2)


@pytest.mark.parametrize(("days_at_c", "observations"), [((0, 4), 8), ((0, 1), 10)])
def test_a_time_is_compared_only_if_the_other_days_show_it(days_at_c, observations):
    delays_s = np.outer(np.full(8, 8.0), [0, 1, 1, nan])
    delays_s[list(days_at_c), 3] = 0
    log = log_of(delays_s)

    assert checked(log).match.observations == observations


def with_parts(fit, *parts):
    return replace(fit, model=replace(fit.model, parts=parts))


def test_each_part_has_its_own_figures_and_none_if_nothing_is_measured_there():
    at_b, at_a = Part("line", "forward", AT_B), Part("stub", "forward", AT_A)
    fit = with_parts(LoggedFit.of(late_at_b(*[8] * 5)), at_b, at_a)

    assert {part: each.match.observed[0] for part, each in backtest(fit, 900, 1).items()} == {at_b: 8}
    assert {part: each.observed_s for part, each in own_plans(fit, 900, 1).items()} == {at_b: 8}


def test_the_own_plan_is_observed_on_its_days_and_simulated_on_all():
    own_s, planned_s = [0, 8, 16, 40, 56], np.outer(np.arange(7) == 6, [0, 0, 0, 60])
    log = late_at_b(*own_s, 99, 96, day=[0, 1, 2, 3, 4, 4, 5], spare=np.arange(7) == 5, planned_s=planned_s)

    assert checked(log, own_plans) == approx((5, 24 / 4, 36 / 4, stats.sem(own_s) / 4))
    assert checked(log.rows(np.arange(1, 7)), own_plans) is None


def test_an_event_that_one_day_shows_counts_once_in_the_own_plan():
    delays_s = np.outer(np.full(5, 8.0), [0, 1, 1, nan])
    delays_s[0, 3] = 0

    assert checked(log_of(delays_s), own_plans)[:3] == approx((5, 40 / 8, 40 / 8))


def supported(events, source, log=None, trains=1):
    replay = log and LoggedFit.of(log).replay
    fit = SimpleNamespace(network=model_of(trains).network, source=np.array(source), replay=replay)
    return support(fit, events)


@pytest.mark.parametrize(
    ("events", "second_run", "share"),
    [
        (EVERYWHERE, "assumed", 720 / 1320),
        (EVERYWHERE, "configured", 720 / 1320),
        (EVERYWHERE, "fitted", 0),
        (AT_B, "assumed", 0),
        (AT_A, "fitted", 1),
    ],
)
def test_the_assumed_share_is_that_of_the_planned_running_time(events, second_run, share):
    assert supported(events, ["assumed", "fitted", "assumed", second_run]) == (0, 0, None, approx(share))


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        (range(8), (2, 4, 60)),
        ([1, 2], (1, 2, 1)),
        ([6, 7], (2, 2, 60)),
        ([3], (1, 2, None)),
        ([0, 1], (1, 2, 1)),
    ],
)
def test_a_run_counts_once_wherever_it_enters_the_part(events, expected):
    first, second, neither = [0, 0, nan, nan], [0, 0, 0, 0], [nan] * 4
    delays_s = [first + second, first + neither, neither + second, neither + neither]
    log = log_of(delays_s, day=[0, 0, 1, 2], resolution_s=np.tile([1] * 4 + [60] * 4, (4, 1)))

    assert supported(np.isin(np.arange(8), events), ["fitted"] * 8, log, trains=2)[:3] == expected


class Sourced(LoggedFit):
    source = np.full(4, "fitted")


def test_the_disrupted_share_is_that_of_the_parts_cancelled_and_disrupted_runs():
    exclusions = [
        SimpleNamespace(corridor="line", direction=direction, reason=reason, measured_delay_share=share)
        for direction, reason, share in [
            ("forward", "cancelled", 0.1),
            ("forward", "disrupted", 0.2),
            ("forward", "disrupted", None),
            ("forward", "unmatched", 0.4),
            ("reverse", "disrupted", 0.8),
        ]
    ]
    (found,) = bases(Sourced.of(late_at_b(8), exclusions=exclusions), 900, 1)

    assert found.disrupted_share == approx(0.3)


@pytest.mark.parametrize(("factor", "trusted"), [(0.89, False), (0.91, True), (1.09, True), (1.11, False)])
def test_a_model_that_is_more_than_a_tenth_off_is_not_trusted(factor, trusted):
    found = bases(Sourced.of(late_at_b(*[100] * 50), factor=factor), 900, 1)

    objections = trust_in(found, TRAIN.events.weight).objections
    assert [each.split(":")[0] for each in objections] == ([] if trusted else ["The backtest failed"])


def test_a_station_that_no_record_shows_has_no_backtest():
    assert list(checked(log_of(np.outer([8] * 4, [0, 1, 1, nan]))).stations) == ["B"]


def test_runs_that_the_model_always_disrupts_are_on_neither_side_of_the_own_plan():
    assert own_plans(LoggedFit.of(late_at_b(*[100] * 5), factor=10), 900, 1) == {}


@pytest.mark.parametrize(("on_another_plan", "is_replanned"), [(range(3), False), (range(2, 6), True)])
def test_drift_comes_with_a_new_plan_if_most_earlier_days_had_another(on_another_plan, is_replanned):
    planned_s = np.outer(np.isin(np.arange(11), on_another_plan), [0, 0, 0, 60])
    log = late_at_b(*[8] * 11, day=[0, 1, 2, 3, 4, 12, 13, 37, 38, 39, 40], planned_s=planned_s)

    assert bases(Sourced.of(log), 900, 1)[0].drift.is_replanned is is_replanned


def test_two_days_in_five_on_the_reference_are_a_new_plan():
    planned_s = np.outer(np.arange(10) < 3, [0, 0, 0, 60])
    log = late_at_b(*[8] * 10, day=[0, 1, 2, 3, 4, 36, 37, 38, 39, 40], planned_s=planned_s)

    assert bases(Sourced.of(log), 900, 1)[0].drift.is_replanned
