from dataclasses import replace

import numpy as np
import pytest

from railopt.errors import InputError
from railopt.maths.model.network import Budget, DelayLimit, Network
from railopt.maths.model.validate import (
    MAX_CYCLES,
    MAX_EVENTS,
    check_size,
    validate_disturbances,
    validate_network,
)
from tests.maths.model.networks import event, one_train


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("id", ["a", "b", "a"], "event a: listed more than once"),
        ("kind", ["arrival", "pass", "arrival"], "event e1: kind"),
        ("time_s", [0, np.nan, 1e12], "event e1, e2: time_s"),
        ("weight", [0, -1, np.inf], "event e1, e2: weight"),
        ("max_shift_s", [-1, np.inf, np.nan], "event e0, e2: max_shift_s"),
    ],
)
def test_a_meaningless_event_is_named(column, values, message):
    with pytest.raises(InputError, match=message):
        validate_network(one_train().with_events(**{column: np.array(values)}))


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("id", ["r", "r"], "process r: listed more than once"),
        ("kind", ["run", "drive"], "process r1: kind"),
        ("kind", ["entry", "run"], "process r0: an entry has no from_event"),
        ("from_event", [0, -1], "process r1: from_event"),
        ("to_event", [3, 2], "process r0: to_event"),
        ("cycle_offset", [0, 10**9], "process r1: cycle_offset"),
        ("min_s", [np.nan, 0], "process r0: min_s"),
        ("max_s", [600, 500], "run r1 has a maximum of 500 s, below its minimum of 540 s"),
        ("mean_disturbance_s", [np.inf, 0], "process r0: mean_disturbance_s"),
        ("passengers", [1, -1], "process r1: passengers"),
    ],
)
def test_a_meaningless_process_is_named(column, values, message):
    with pytest.raises(InputError, match=message):
        validate_network(one_train().with_processes(**{column: np.array(values)}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"period_s": 0}, "period_s must be above 0"),
        ({"budgets": (Budget("b", np.array([0, 0])),)}, "budget b: .* each once"),
        ({"budgets": (Budget("b", np.array([2])),)}, "budget b: it must list processes"),
        ({"budgets": (Budget("b", np.array([0]), np.nan),)}, "budget b: its total"),
        ({"delay_limits": (DelayLimit("s", np.array([], dtype=int)),)}, "station s: it must list events"),
        ({"delay_limits": (DelayLimit("s", np.array([1]), -5),)}, "station s: its limit"),
    ],
)
def test_a_meaningless_period_budget_or_limit_is_named(change, message):
    with pytest.raises(InputError, match=message):
        validate_network(replace(one_train(), **change))


def test_a_network_needs_an_event():
    with pytest.raises(InputError, match="no events"):
        validate_network(Network.from_rows(3600, [], []))


@pytest.mark.parametrize(
    ("disturbances_s", "message"),
    [
        (np.zeros((5, 3)), "2 columns"),
        (np.zeros(2), "one row per cycle"),
        (np.zeros((0, 2)), "at least one cycle"),
        (np.array([[0, 0], [0, np.nan]]), "process r1: each disturbance"),
    ],
)
def test_unusable_disturbances_are_refused(disturbances_s, message):
    with pytest.raises(InputError, match=message):
        validate_disturbances(one_train(), disturbances_s)


def test_the_limits_lie_above_ten_national_networks_at_ten_times_the_cycles():
    national = one_train(runs=48_000)
    check_size(national, cycles=5_000)
    with pytest.raises(InputError, match="50,000 cycles of a network of this size are more than the limit"):
        check_size(national, cycles=50_000)


def test_too_many_events_or_cycles_are_refused():
    with pytest.raises(InputError, match="cycles are more than the limit of 1,000,000"):
        check_size(one_train(), MAX_CYCLES + 1)
    with pytest.raises(InputError, match="events are more than the limit of 500,000"):
        validate_network(Network.from_rows(3600, [event("e", 0)] * (MAX_EVENTS + 1), []))
