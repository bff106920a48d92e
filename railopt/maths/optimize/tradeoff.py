"""The curve of mean delay against total supplement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np

from railopt.errors import InfeasibleError, InputError
from railopt.maths.model.grid import chosen_step_s
from railopt.maths.model.network import Budget, Floats, Network
from railopt.maths.model.validate import validate_network
from railopt.maths.optimize.cbc import LinearProgram
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.solution import Solution
from railopt.maths.optimize.solve import optimize

DEFAULT_SCALES = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)


@dataclass(frozen=True, eq=False)
class TradeoffPoint:
    scale: float  # of every budget's total
    budget_s: float  # the sum of the scaled totals
    solution: Solution | None  # None where a delay limit is out of reach with these budgets
    supplement_s: float  # what the solution spends on budgeted processes


def tradeoff_curve(
    network: Network, disturbances_s: Floats, scales: Sequence[float] = DEFAULT_SCALES, **options: Any
) -> list[TradeoffPoint]:
    """Optimise with all budgets scaled alike, for each scale. `options` are those of `optimize`.

    No budget is cut below what the other constraints force on it, such as the wait of an overtaken train.
    """
    validate_network(network)
    if not network.budgets:
        raise InputError("the network has no budgets, so there is no total supplement to vary")
    if wrong := [scale for scale in scales if not 0 <= scale < inf]:
        raise InputError(f"a scale of the budgets must be a number, 0 or more, not {wrong[0]:g}")
    forced_s = _forced_supplements_s(network, chosen_step_s(network, options.get("step_s")))
    return [
        _point(
            network, disturbances_s, scale, np.maximum(scale * network.budget_totals_s(), forced_s), options
        )
        for scale in scales
    ]


def _forced_supplements_s(network: Network, step_s: float) -> Floats:
    """Each budget's supplement in the timetable that needs least of all budgets together."""
    plan = Plan.of(network, step_s)
    budgets = plan.rows.take(np.arange(len(plan.rows)) < len(network.budgets))
    costs = np.bincount(budgets.column, -budgets.value, len(plan)).astype(np.float64)
    program = LinearProgram(plan.lower, plan.upper, costs, plan.rows)
    shifts = program.solve_whole(len(plan) if step_s else 0)
    if shifts is None:
        return np.zeros(len(network.budgets))
    supplements_s = network.supplements_s(plan.times_s(shifts))
    return np.array([supplements_s[budget.processes].sum() for budget in network.budgets])


def _point(
    network: Network, disturbances_s: Floats, scale: float, totals_s: Floats, options: dict[str, Any]
) -> TradeoffPoint:
    budgets = tuple(
        Budget(budget.name, budget.processes, float(total_s))
        for budget, total_s in zip(network.budgets, totals_s, strict=True)
    )
    try:
        solution = optimize(replace(network, budgets=budgets), disturbances_s, **options)
    except InfeasibleError:
        return TradeoffPoint(scale, float(totals_s.sum()), None, nan)
    budgeted = np.unique(np.concatenate([budget.processes for budget in budgets]))
    spent_s = network.supplements_s(solution.times_s)[budgeted].sum()
    return TradeoffPoint(scale, float(totals_s.sum()), solution, float(spent_s))
