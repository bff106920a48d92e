"""The paper's section 7.3: how an optimised timetable fares under disturbances that it was not made for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np
import polars as pl

from railopt.errors import InfeasibleError
from railopt.experiments.experiment import Experiment
from railopt.experiments.proportional import proportional_times_s
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import Floats, Network
from railopt.maths.optimize.solve import optimize
from railopt.maths.simulate.propagate import simulate
from railopt.night.problem.model import Part
from railopt.warehouse.results.experiment_tables import Rivals, distribution_row, experiment_table, sample_row
from railopt.warehouse.results.rows import Row

SAMPLES = 10
# The rows of the paper's Tables 3 and 4: a shape, and its mean as a multiple of each process's own.
DISTRIBUTIONS = (
    ("exponential", 1.0),
    ("mostly_zero(0.5)", 0.75),
    ("mostly_zero(0.8)", 1.2),
    ("uniform", 1.25),
    ("triangular", 4 / 3),
)


def sensitivity_tables(experiment: Experiment, optimized_s: Floats) -> dict[str, pl.DataFrame]:
    """Set the timetable `optimized_s` beside the reference, the proportional one and re-optimised ones.

    A rival that the solver cannot find has no figures, since that is no reason to lose the proposal.
    """
    network, options = experiment.network, experiment.options
    timetables = {"reference": network.events.time_s, "proportional": None, "optimized": optimized_s}
    with suppress(InfeasibleError):
        step_s, time_limit_s = options.get("step_s"), options.get("time_limit_s", inf)
        timetables["proportional"] = proportional_times_s(network, step_s, time_limit_s)
    return {
        "sensitivity_samples": experiment_table(list(_other_samples(experiment, timetables))),
        "sensitivity_distributions": experiment_table(
            list(_other_distributions(experiment, timetables, optimized_s))
        ),
    }


def _other_samples(experiment: Experiment, timetables: dict[str, Floats | None]) -> Iterator[Row]:
    for sample in range(1, SAMPLES + 1):
        disturbances_s = experiment.draw(experiment.cycles, experiment.fresh_seed(sample))
        for part, rivals in _judged(experiment, timetables, disturbances_s):
            yield sample_row(part, sample, rivals)


def _other_distributions(
    experiment: Experiment, timetables: dict[str, Floats | None], optimized_s: Floats
) -> Iterator[Row]:
    rows = len(experiment.disturbances_s)
    for distribution, mean_scale in DISTRIBUTIONS:
        network = _reshaped(experiment.network, distribution, mean_scale)
        seen_s, times_s, gap = draw_disturbances(network, rows, experiment.seed), None, None
        with suppress(InfeasibleError):
            solution = optimize(_admitting(network, optimized_s, seen_s), seen_s, **experiment.options)
            times_s, gap = solution.times_s, solution.optimality_gap
        fresh_rows = rows * experiment.judging_cycles // experiment.cycles
        fresh_s = draw_disturbances(network, fresh_rows, experiment.fresh_seed())
        for part, rivals in _judged(experiment, timetables | {"reoptimized": times_s}, fresh_s):
            yield distribution_row(part, distribution, mean_scale, rivals, gap)


def _judged(
    experiment: Experiment, timetables: dict[str, Floats | None], disturbances_s: Floats
) -> Iterator[tuple[Part, Rivals]]:
    trial = experiment.trial(disturbances_s)
    operations = {
        name: None if times_s is None else trial.run(times_s) for name, times_s in timetables.items()
    }
    for scope, part in enumerate(experiment.parts):
        yield part, {name: trial.figures(each, scope) if each else None for name, each in operations.items()}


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
