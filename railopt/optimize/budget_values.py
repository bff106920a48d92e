"""What one more minute of each budget is worth."""

from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np

from railopt.model.network import Floats, Network
from railopt.optimize.cuts import Search
from railopt.optimize.objective import Objective
from railopt.optimize.plan import Plan
from railopt.optimize.problem import Problem
from railopt.optimize.solution import Solution

_MINUTE_S = 60


def budget_values(
    network: Network,
    disturbances_s: Floats,
    solution: Solution,
    *,
    gap: float = 1e-4,
    time_limit_s: float = inf,
    travel_time_weight: float = 0,
) -> Floats:
    """For each budget, the seconds of objective saved by solving again with 60 s more in it alone.

    The dual price would be quicker, but it is arbitrary on a step and where trains are synchronised.
    A budget that the time limit leaves unsolved is NaN.
    """
    deadline = perf_counter() + time_limit_s
    objective = Objective.of(network, disturbances_s, travel_time_weight)
    plan = Plan.of(network, solution.step_s)
    present = Search(Problem(plan, objective), plan.shifts(solution.times_s), deadline)
    present.run(gap)
    values_s = np.full(len(network.budgets), np.nan)
    for position in range(len(network.budgets)):
        wider = Plan.of(_with_a_minute_more(network, position), solution.step_s)
        search = Search(Problem(wider, objective), present.best.shifts, deadline)
        search.master.add_cuts(present.master.cuts)  # Cuts describe delay, whatever the budgets.
        search.run(gap)
        if perf_counter() >= deadline:
            break
        values_s[position] = max(present.best.value_s - search.best.value_s, 0.0)
    return values_s


def _with_a_minute_more(network: Network, position: int) -> Network:
    budgets = list(network.budgets)
    budgets[position] = replace(budgets[position], change_s=budgets[position].change_s + _MINUTE_S)
    return replace(network, budgets=tuple(budgets))
