"""What one more minute of each budget is worth."""

from collections import defaultdict
from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np

from railopt.maths.model.network import Floats, Network
from railopt.maths.optimize.cuts import Search
from railopt.maths.optimize.master import Master
from railopt.maths.optimize.objective import CostSurface, Objective
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.solve import Solution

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
    """For each budget, the seconds of objective saved by solving again with 60 s more in it.

    Trains that repeat each other exactly can only get longer together, so their budgets each get the minute
    and share the saving. A budget that the time limit leaves unsolved is NaN.

    The dual price would be quicker, but on a step it is arbitrary. If branch and bound left the solution
    short of `gap`, its luck would drown the value, so the bounds are compared instead.
    """
    deadline = perf_counter() + time_limit_s
    plan = Plan.of(network, solution.step_s)
    master = Master(CostSurface(plan, Objective.of(network, disturbances_s, travel_time_weight)))

    def optimum_s() -> float:
        search = Search(master, plan.shifts(solution.times_s), deadline)
        if solution.optimality_gap > gap:
            search.run_relaxed(gap)
            return search.bound_s
        search.run(gap)
        return search.best.value_s

    present_s = optimum_s()
    values_s = np.full(len(network.budgets), np.nan)
    for alike in _alike_budgets(plan):
        master.change_budgets(Plan.of(_with_a_minute_more(network, alike), solution.step_s))
        saved_s = max(present_s - optimum_s(), 0.0)
        if perf_counter() >= deadline:
            break
        values_s[alike] = saved_s / len(alike)
    return values_s


def _alike_budgets(plan: Plan) -> list[list[int]]:
    """Group the budgets that are one and the same constraint once synchronised events move as one."""
    rows, first_terms = plan.rows, plan.rows.matrix.indptr
    groups = defaultdict(list)
    for budget in range(len(plan.network.budgets)):
        terms = slice(first_terms[budget], first_terms[budget + 1])
        groups[
            rows.matrix.indices[terms].tobytes(),
            rows.matrix.data[terms].tobytes(),
            round(rows.floor[budget], 6),
        ].append(budget)
    return list(groups.values())


def _with_a_minute_more(network: Network, positions: list[int]) -> Network:
    budgets = list(network.budgets)
    for position in positions:
        budgets[position] = replace(budgets[position], change_s=budgets[position].change_s + _MINUTE_S)
    return replace(network, budgets=tuple(budgets))
