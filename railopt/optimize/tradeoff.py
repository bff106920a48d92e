"""The curve of mean delay against total supplement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np

from railopt.errors import InfeasibleError, InputError
from railopt.model.network import Budget, Floats, Network
from railopt.optimize.solution import Solution
from railopt.optimize.solve import optimize

DEFAULT_SCALES = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)


@dataclass(frozen=True, eq=False)
class TradeoffPoint:
    scale: float  # of every budget's total
    budget_s: float  # the sum of the scaled totals
    solution: Solution | None  # None where no timetable fits these budgets
    supplement_s: float  # what the solution spends on budgeted processes


def tradeoff_curve(
    network: Network, disturbances_s: Floats, scales: Sequence[float] = DEFAULT_SCALES, **options: Any
) -> list[TradeoffPoint]:
    """Optimise with all budgets scaled alike, for each scale. `options` are those of `optimize`."""
    if not network.budgets:
        raise InputError("the network has no budgets, so there is no total supplement to vary")
    if wrong := [scale for scale in scales if not 0 <= scale < inf]:
        raise InputError(f"a scale of the budgets must be a number, 0 or more, not {wrong[0]:g}")
    return [_point(network, disturbances_s, scale, options) for scale in scales]


def _point(network: Network, disturbances_s: Floats, scale: float, options: dict[str, Any]) -> TradeoffPoint:
    totals_s = scale * network.budget_totals_s()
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
