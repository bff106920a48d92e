"""Delay and travel time against the total of supplement."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from railopt.experiments.experiment import Experiment, Row
from railopt.maths.model.network import Floats
from railopt.maths.optimize.solution import Solution
from railopt.maths.optimize.tradeoff import DEFAULT_SCALES, tradeoff_curve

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
