"""The paper's section 7.3: how an optimised timetable fares under disturbances that it was not made for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf, nan

import numpy as np
import polars as pl

from railopt.errors import InfeasibleError
from railopt.experiments.experiment import Experiment, Row
from railopt.experiments.proportional import proportional_times_s
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import Floats, Network
from railopt.maths.optimize.solve import optimize
from railopt.maths.simulate.evaluate import Evaluation
from railopt.maths.simulate.propagate import simulate

SAMPLES = 10
# The rows of the paper's Tables 3 and 4: a shape, and its mean as a multiple of each process's own.
DISTRIBUTIONS = (
    ("exponential", 1.0),
    ("mostly_zero(0.5)", 0.75),
    ("mostly_zero(0.8)", 1.2),
    ("uniform", 1.25),
    ("triangular", 4 / 3),
)
_COMPARED = ("reference", "proportional", "optimized")


def sensitivity_tables(experiment: Experiment, optimized_s: Floats) -> dict[str, pl.DataFrame]:
    """Set the timetable `optimized_s` beside the reference, the proportional one and re-optimised ones.

    A rival that the solver cannot find has no figures, since that is no reason to lose the proposal.
    """
    network, options = experiment.network, experiment.options
    timetables = {"reference": network.events.time_s, "optimized": optimized_s}
    with suppress(InfeasibleError):
        step_s, time_limit_s = options.get("step_s"), options.get("time_limit_s", inf)
        timetables["proportional"] = proportional_times_s(network, step_s, time_limit_s)
    return {
        "sensitivity_samples": _frame(_other_samples(experiment, timetables)),
        "sensitivity_distributions": _frame(_other_distributions(experiment, timetables)),
    }


def _other_samples(experiment: Experiment, timetables: dict[str, Floats]) -> Iterator[Row]:
    for sample in range(1, SAMPLES + 1):
        disturbances_s = experiment.draw(experiment.cycles, experiment.fresh_seed(sample))
        for direction, evaluations in experiment.judge(timetables, disturbances_s).items():
            yield {"direction": direction, "sample": sample, **_figures(evaluations, _COMPARED)}


def _other_distributions(experiment: Experiment, timetables: dict[str, Floats]) -> Iterator[Row]:
    for distribution, mean_scale in DISTRIBUTIONS:
        network = _reshaped(experiment.network, distribution, mean_scale)
        rivals, gap = dict(timetables), nan
        seen_s = draw_disturbances(network, experiment.cycles, experiment.seed)
        with suppress(InfeasibleError):
            solution = optimize(
                _admitting(network, timetables["optimized"], seen_s), seen_s, **experiment.options
            )
            rivals["reoptimized"], gap = solution.times_s, solution.optimality_gap
        fresh_s = draw_disturbances(network, experiment.judging_cycles, experiment.fresh_seed())
        for direction, evaluations in experiment.judge(rivals, fresh_s).items():
            yield {
                "direction": direction,
                "distribution": distribution,
                "mean_scale": mean_scale,
                **_figures(evaluations, (*_COMPARED, "reoptimized")),
                "regret": _gain(evaluations["optimized"], evaluations.get("reoptimized")),
                "optimality_gap": gap,
            }


def _reshaped(network: Network, distribution: str, mean_scale: float) -> Network:
    return network.with_processes(
        distribution=np.full(len(network.processes), distribution),
        mean_disturbance_s=network.processes.mean_disturbance_s * mean_scale,
    )


def _admitting(network: Network, times_s: Floats, disturbances_s: Floats) -> Network:
    """Ease protected stations' limits until `times_s` meets them, so that no rival faces stricter ones."""
    if not network.delay_limits:
        return network
    delays_s, reference_delays_s = (
        simulate(network, timetable_s, disturbances_s).mean(axis=0)
        for timetable_s in (times_s, network.events.time_s)
    )
    limits = (
        replace(limit, limit_s=float(max(limit_s, delays_s[limit.events].mean())))
        for limit, limit_s in zip(
            network.delay_limits, network.delay_limits_s(reference_delays_s), strict=True
        )
    )
    return replace(network, delay_limits=tuple(limits))


def _figures(evaluations: dict[str, Evaluation], timetables: tuple[str, ...]) -> Row:
    figures: Row = {
        f"{timetable}_{figure}": getattr(evaluations[timetable], figure) if timetable in evaluations else nan
        for figure in ("mean_delay_s", "punctuality")
        for timetable in timetables
    }
    return figures | {"gain": _gain(evaluations["reference"], evaluations["optimized"])}


def _gain(before: Evaluation, after: Evaluation | None) -> float:
    return 1 - after.mean_delay_s / before.mean_delay_s if after and before.mean_delay_s else nan


def _frame(rows: Iterator[Row]) -> pl.DataFrame:
    return pl.DataFrame(list(rows)).fill_nan(None).sort("direction", maintain_order=True)
