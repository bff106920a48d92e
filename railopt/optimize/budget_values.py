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
from railopt.optimize.rows import Rows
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
    If branch and bound left the solution short of `gap`, its luck would drown the value, so the bounds
    are compared instead. A budget that the time limit leaves unsolved is NaN.
    """
    deadline = perf_counter() + time_limit_s
    objective = Objective.of(network, disturbances_s, travel_time_weight)
    is_proven = solution.optimality_gap <= gap

    def solved(variant: Network, cuts: Rows | None = None) -> tuple[float, Rows]:
        plan = Plan.of(variant, solution.step_s)
        search = Search(Problem(plan, objective), plan.shifts(solution.times_s), deadline)
        if cuts is not None:
            search.master.add_cuts(cuts)  # Cuts describe delay, whatever the budgets.
        (search.run if is_proven else search.run_relaxed)(gap)
        return search.best.value_s if is_proven else search.bound_s, search.master.cuts

    present_s, present_cuts = solved(network)
    values_s = np.full(len(network.budgets), np.nan)
    for position in range(len(network.budgets)):
        wider_s, _ = solved(_with_a_minute_more(network, position), present_cuts)
        if perf_counter() >= deadline:
            break
        values_s[position] = max(present_s - wider_s, 0.0)
    return values_s


def _with_a_minute_more(network: Network, position: int) -> Network:
    budgets = list(network.budgets)
    budgets[position] = replace(budgets[position], change_s=budgets[position].change_s + _MINUTE_S)
    return replace(network, budgets=tuple(budgets))
