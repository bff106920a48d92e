"""Delay and travel time against the total of supplement."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import polars as pl

from railopt.errors import InfeasibleError, InputError
from railopt.experiments.experiment import Experiment
from railopt.maths.model.grid import chosen_step_s
from railopt.maths.model.network import Budget, Floats, Network
from railopt.maths.model.validate import validate_network
from railopt.maths.optimize.cbc import LinearProgram
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.solve import Solution, optimize
from railopt.warehouse.results.experiment_tables import experiment_table, tradeoff_row

DEFAULT_SCALES = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)


def tradeoff_curve(
    network: Network, disturbances_s: Floats, scales: Sequence[float] = DEFAULT_SCALES, **options: Any
) -> list[Solution | None]:
    """Optimise with all budgets scaled alike, for each scale. `options` are those of `optimize`.

    No budget is cut below what the other constraints force on it, such as the wait of an overtaken train.
    A scale has None if it puts a delay limit out of reach.
    """
    validate_network(network)
    if not network.budgets:
        raise InputError("the network has no budgets, so there is no total supplement to vary")
    if wrong := [scale for scale in scales if not 0 <= scale < inf]:
        raise InputError(f"a scale of the budgets must be a number, 0 or more, not {wrong[0]:g}")
    forced_s = _forced_supplements_s(network, chosen_step_s(network, options.get("step_s")))
    return [
        _within(np.maximum(scale * network.budget_totals_s(), forced_s), network, disturbances_s, options)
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


def _within(
    totals_s: Floats, network: Network, disturbances_s: Floats, options: dict[str, Any]
) -> Solution | None:
    budgets = tuple(
        Budget(budget.name, budget.processes, float(total_s))
        for budget, total_s in zip(network.budgets, totals_s, strict=True)
    )
    try:
        return optimize(replace(network, budgets=budgets), disturbances_s, **options)
    except InfeasibleError:
        return None


def tradeoff_table(experiment: Experiment, scales: Sequence[float] = DEFAULT_SCALES) -> pl.DataFrame:
    """Optimise with all budgets at each scale, and judge the timetables on one fresh sample.

    A scale at which a protected station's limit is out of reach has a row with no figures.
    """
    network = experiment.network
    trial = experiment.trial(experiment.draw(experiment.judging_cycles, experiment.fresh_seed()))
    budgeted = np.zeros(len(network.processes), dtype=np.bool_)
    for budget in network.budgets:
        budgeted[budget.processes] = True
    rows, scales = [], sorted(scales)
    curve = tradeoff_curve(network, experiment.disturbances_s, scales, **experiment.options)
    for scale, solution in zip(scales, curve, strict=True):
        if solution is None:
            rows += [tradeoff_row(part, scale, None) for part in experiment.parts]
            continue
        operation, supplements_s = trial.run(solution.times_s), network.supplements_s(solution.times_s)
        for scope, part in enumerate(experiment.parts):
            spent_s = float(supplements_s[budgeted & part.events[network.processes.to_event]].sum())
            figures, travel = trial.figures(operation, scope), trial.travel(operation, scope)
            rows.append(tradeoff_row(part, scale, (spent_s, figures, travel, solution.optimality_gap)))
    return experiment_table(rows)
