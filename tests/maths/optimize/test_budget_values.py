from dataclasses import replace

import numpy as np
import pytest

from railopt.maths.model.network import Budget, Network, Process
from railopt.maths.optimize.budget_values import budget_values
from railopt.maths.optimize.solve import optimize
from tests.maths.model.networks import event, exponential, one_train, random_problem, with_random_limits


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
