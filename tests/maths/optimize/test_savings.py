from dataclasses import replace

import numpy as np
import pytest

from railopt.maths.model.network import Budget, Network, Process
from railopt.maths.optimize.savings import budget_values, constraint_costs
from railopt.maths.optimize.solve import optimize
from tests.maths.model.networks import (
    event,
    exponential,
    one_train,
    random_day,
    random_problem,
    with_random_limits,
)


def values_s(network, disturbances_s, step_s=0, **options):
    return budget_values(network, disturbances_s, optimize(network, disturbances_s, step_s=step_s), **options)


@pytest.mark.parametrize("step_s", [0, 60])
@pytest.mark.parametrize("seed", [0, 2, 3, 5, 7])
def test_a_value_is_what_solving_afresh_with_a_minute_more_saves(seed, step_s):
    network, disturbances_s = random_problem(seed)
    network = with_random_limits(seed, network)
    network = replace(
        network, delay_limits=tuple(replace(limit, limit_s=None) for limit in network.delay_limits)
    )
    present_s = optimize(network, disturbances_s, step_s=step_s).objective_s
    saved_s = []
    for wider in network.budgets:
        budgets = tuple(replace(budget, change_s=60 * (budget is wider)) for budget in network.budgets)
        afresh = optimize(
            replace(network, budgets=budgets), disturbances_s, step_s=step_s, method="extensive"
        )
        saved_s.append(present_s - afresh.objective_s)

    assert values_s(network, disturbances_s, step_s, gap=1e-7) == pytest.approx(saved_s, abs=0.02)


def test_a_minute_is_worth_only_the_delay_that_is_left():
    assert values_s(one_train(runs=1), np.array([[80.0]])) == pytest.approx([20], abs=0.01)


def test_synchronised_trains_get_the_minute_together_and_share_the_saving():
    events = [event("a", 0, 0), event("b", 600), event("c", 1800, 0), event("d", 2400)]
    processes = [Process("first", "run", 0, 1, min_s=600), Process("second", "run", 2, 3, min_s=600)]
    processes += [Process(f"sync{end}", "sync", end, end + 2, min_s=1800, max_s=1800) for end in (0, 1)]
    network = Network.from_rows(
        3600, events, processes, [Budget(str(run), np.array([run])) for run in (0, 1)]
    )
    assert values_s(network, np.array([[100.0, 20, 0, 0]])) == pytest.approx([20, 20], abs=0.01)


def test_a_value_that_time_does_not_allow_is_unknown():
    assert np.isnan(values_s(one_train(), exponential(one_train(), 50), time_limit_s=0)).all()


def three_trains():
    """Each has its own budget, and is left 50, 0 and 20 s late."""
    events = [event(f"{train}{end}", 600 * end, weight=end) for train in "abc" for end in (0, 1)]
    processes = [Process(f"r{run}", "run", 2 * run, 2 * run + 1, min_s=600) for run in range(3)]
    budgets = [Budget(str(run), np.array([run])) for run in range(3)]
    return Network.from_rows(3600, events, processes, budgets), np.array([[50.0, -5, 20]])


def test_only_some_budgets_are_solved_and_one_with_no_price_needs_no_solve():
    assert values_s(*three_trains(), only=[2]) == pytest.approx([np.nan, np.nan, 20 / 3], nan_ok=True)
    assert values_s(*three_trains(), most=0) == pytest.approx([np.nan, 0, np.nan], nan_ok=True)


def test_a_fixed_train_costs_the_delay_that_it_keeps_a_slot_from_absorbing():
    """The run could take 100 s more, but one fixed train allows only 30 s, and the next 80 s."""
    events = [event("a", 0, 0, 0), event("b", 600), *(event(name, 900, 0, 0) for name in "xyz")]
    processes = [Process("run", "run", 0, 1, min_s=600)]
    processes += [
        Process(str(to), "headway", 1, to, min_s=min_s) for to, min_s in ((2, 270), (3, 220), (4, 0))
    ]
    network, disturbances_s = Network.from_rows(3600, events, processes), np.array([[100.0, 0, 0, 0]])
    solution = optimize(network, disturbances_s, step_s=0)
    groups = {name: np.array([process]) for process, name in enumerate("xyz", start=1)}

    savings = constraint_costs(network, disturbances_s, solution, groups)

    assert (savings.by_group_s, savings.together_s) == (pytest.approx({"x": 50}), pytest.approx(70))
    twins = network.with_processes(min_s=np.array([600.0, 270, 270, 0]))
    shared_blame = constraint_costs(twins, disturbances_s, solution, groups)
    assert (shared_blame.by_group_s, shared_blame.together_s) == ({}, pytest.approx(70))
    late = constraint_costs(network, disturbances_s, solution, groups, time_limit_s=0)
    assert late.by_group_s == {} and np.isnan(late.together_s)


@pytest.mark.parametrize("step_s", [0, 60])
@pytest.mark.parametrize("seed", range(4))
def test_a_cost_is_what_solving_afresh_without_the_ties_saves(seed, step_s):
    network, disturbances_s = random_day(seed)
    processes, train = network.processes, network.events.train
    is_headway = processes.kind == "headway"
    network = network.with_processes(
        kind=np.where(is_headway, "sync", processes.kind),
        min_s=np.where(is_headway, network.durations_s(network.events.time_s) - 10, processes.min_s),
    )
    groups = {
        extra: np.flatnonzero(
            is_headway & ((train[processes.from_event] == extra) | (train[processes.to_event] == extra))
        )
        for extra in ("t0.3", "t1.3")
    }
    solution = optimize(network, disturbances_s, step_s=step_s, gap=1e-7)

    def afresh_s(*names):
        min_s = network.processes.min_s.copy()
        min_s[np.concatenate([groups[name] for name in names])] = -9999
        freed = optimize(
            network.with_processes(min_s=min_s), disturbances_s, step_s=step_s, method="extensive"
        )
        return solution.objective_s - freed.objective_s

    savings = constraint_costs(network, disturbances_s, solution, groups, gap=1e-7)

    assert savings.together_s == pytest.approx(afresh_s(*groups), abs=1e-3)
    for name in groups:
        assert savings.by_group_s.get(name, 0) == pytest.approx(afresh_s(name), abs=1e-3)
