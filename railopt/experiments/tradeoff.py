"""Delay and travel time against the total of supplement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np
import polars as pl

from railopt.errors import InfeasibleError, InputError
from railopt.experiments.experiment import Experiment, Row
from railopt.maths.model.grid import chosen_step_s
from railopt.maths.model.network import Budget, Floats, Network
from railopt.maths.model.validate import validate_network
from railopt.maths.optimize.cbc import LinearProgram
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.solve import Solution, optimize

DEFAULT_SCALES = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
_SCHEMA = {
    "direction": pl.String,
    "budget_scale": pl.Float64,
    "supplement_s": pl.Float64,
    "mean_delay_s": pl.Float64,
    "punctuality": pl.Float64,
    "planned_travel_s": pl.Float64,
    "realised_travel_s": pl.Float64,
    "optimality_gap": pl.Float64,
}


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
    costs = -budgets.widened(len(plan)).sum(axis=0)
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


def tradeoff_table(experiment: Experiment, scales: Sequence[float] = DEFAULT_SCALES) -> pl.DataFrame:
    """Optimise with all budgets at each scale, and judge the timetables on one fresh sample.

    A scale at which a protected station's limit is out of reach has a row with no figures.
    """
    fresh_s = experiment.draw(experiment.judging_cycles, experiment.fresh_seed())
    rows: list[Row] = []
    for point in tradeoff_curve(experiment.network, experiment.disturbances_s, scales, **experiment.options):
        figures = dict(_figures(experiment, point.solution, fresh_s)) if point.solution else {}
        rows += [
            {"direction": direction, "budget_scale": point.scale, **figures.get(direction, {})}
            for direction in experiment.directions
        ]
    return pl.DataFrame(rows, schema=_SCHEMA).fill_nan(None).sort("direction", "budget_scale")


def _figures(experiment: Experiment, solution: Solution, fresh_s: Floats) -> Iterator[tuple[str, Row]]:
    for direction, evaluations in experiment.judge({"optimized": solution.times_s}, fresh_s).items():
        evaluation = evaluations["optimized"]
        yield (
            direction,
            {
                "supplement_s": _budgeted_supplement_s(experiment, solution.times_s, direction),
                "mean_delay_s": evaluation.mean_delay_s,
                "punctuality": evaluation.punctuality,
                "planned_travel_s": evaluation.planned_travel_s,
                "realised_travel_s": evaluation.realised_travel_s,
                "optimality_gap": solution.optimality_gap,
            },
        )


def _budgeted_supplement_s(experiment: Experiment, times_s: Floats, direction: str) -> float:
    """The supplement of one cycle, on the processes of a direction that belong to any budget."""
    network = experiment.network
    budgeted = np.zeros(len(network.processes), dtype=np.bool_)
    for budget in network.budgets:
        budgeted[budget.processes] = True
    here = experiment.direction[network.processes.to_event] == direction
    return float(network.supplements_s(times_s)[budgeted & here].sum())
