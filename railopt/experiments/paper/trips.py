"""The paper's section 3: a fixed total of supplement, spread over the consecutive trips of one train."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan, sqrt

import numpy as np
from scipy.special import stdtrit

from railopt.errors import InputError
from railopt.maths.model.distributions import draw_disturbances, parse_distribution
from railopt.maths.model.network import Budget, Event, Floats, Network, Process
from railopt.maths.model.validate import check_size
from railopt.maths.optimize.solve import optimize
from railopt.maths.simulate.propagate import simulate

DEFAULT_REALISATIONS = 100_000
# Delay is flat around the optimum, so supplements settle much later than the delay does.
_GAP = 1e-6
_ANY_PERIOD_S = 86_400


@dataclass(frozen=True, eq=False)
class Allocation:
    """The supplement of each trip, and the mean delay at its end."""

    supplements_s: Floats
    delays_s: Floats
    mean_delay_s: float  # weighted over the trips

    @property
    def weighted_average_distance(self) -> float:
        """Where the supplement lies on average: 0 at the start of the journey, 1 at its end.

        This is the paper's WAD. Its equation (12) omits the division by the total that its figures have.
        """
        trips, total_s = len(self.supplements_s), self.supplements_s.sum()
        return float((np.arange(trips) + 0.5) / trips @ self.supplements_s / total_s) if total_s else nan


@dataclass(frozen=True, eq=False)
class TripAllocation:
    """The best allocation beside the usual one, judged on realisations that the optimiser did not see."""

    optimized: Allocation
    proportional: Allocation
    gain: float  # 1 - optimized / proportional mean delay
    gain_low: float  # the 95% interval, for simulation noise
    gain_high: float


def allocate_supplement(
    mean_disturbances_s: Sequence[float],
    total_s: float,
    *,
    weights: Sequence[float] | None = None,
    running_times_s: Sequence[float] | None = None,
    distribution: str = "exponential",
    realisations: int = DEFAULT_REALISATIONS,
    seed: int = 1,
) -> TripAllocation:
    """Spread `total_s` of supplement over a train's trips so that its mean delay is least.

    `weights` count the delay at the end of each trip, and are equal by default. The allocation to compare
    with is in proportion to `running_times_s`, or else to the mean disturbances.
    """
    trips = len(mean_disturbances_s)
    means_s = _per_trip("mean disturbances", mean_disturbances_s, trips)
    trip_weights = np.ones(trips) if weights is None else _per_trip("weights", weights, trips)
    sizes_s = means_s if running_times_s is None else _per_trip("running times", running_times_s, trips)
    _check_options(total_s, distribution, realisations, seed)
    network = trip_network(total_s * sizes_s / sizes_s.sum(), trip_weights).with_processes(
        mean_disturbance_s=means_s, distribution=np.full(trips, distribution)
    )
    check_size(network, realisations)
    times_s = best_times_s(network, draw_disturbances(network, realisations, (seed, 0)))
    fresh_s = draw_disturbances(network, realisations, (seed, 1))
    optimized, optimized_delay_s = _judge(network, times_s, fresh_s)
    proportional, proportional_delay_s = _judge(network, network.events.time_s, fresh_s)
    return TripAllocation(optimized, proportional, *gain_interval(proportional_delay_s, optimized_delay_s))


def gain_interval(usual_s: Floats, optimized_s: Floats) -> tuple[float, float, float]:
    """The gain and the ends of its 95% interval, from the delays of the same independent realisations."""
    if not usual_s.any():
        return (nan, nan, nan) if optimized_s.any() else (0.0, 0.0, 0.0)
    ratio = float(optimized_s.sum() / usual_s.sum())
    error = float(np.std(optimized_s - ratio * usual_s, ddof=1) / usual_s.mean()) / sqrt(len(usual_s))
    margin = float(stdtrit(len(usual_s) - 1, 0.975)) * error
    return 1 - ratio, 1 - ratio - margin, min(1 - ratio + margin, 1.0)


def trip_network(supplements_s: Floats, weights: Floats) -> Network:
    """One train with these supplements as its reference. Minimum running times drop out, so they are 0."""
    events = [Event("start", "train", "line", "0", "departure", 0, 0, 0)]
    processes = []
    for trip, (time_s, weight) in enumerate(zip(supplements_s.cumsum(), weights, strict=True), start=1):
        events.append(
            Event(f"end of trip {trip}", "train", "line", str(trip), "arrival", time_s, weight, inf)
        )
        processes.append(Process(f"trip {trip}", "run", trip - 1, trip))
    return Network.from_rows(_ANY_PERIOD_S, events, processes, [Budget("total", np.arange(len(processes)))])


def best_times_s(network: Network, disturbances_s: Floats) -> Floats:
    return optimize(network, disturbances_s, step_s=0, gap=_GAP).times_s


def _judge(network: Network, times_s: Floats, disturbances_s: Floats) -> tuple[Allocation, Floats]:
    """The allocation that these times make, and the weighted delay of each realisation."""
    delays_s = simulate(network, times_s, disturbances_s)
    weighted_s = delays_s @ network.weight_shares()
    supplements_s = np.maximum(network.supplements_s(times_s), 0)
    return Allocation(supplements_s, delays_s.mean(axis=0)[1:], float(weighted_s.mean())), weighted_s


def _per_trip(what: str, values: Sequence[float], trips: int) -> Floats:
    if len(values) != trips:
        raise InputError(f"{trips} trips need {trips} {what}, not {len(values)}")
    for trip, value in enumerate(values, start=1):
        if not (isfinite(value) and value >= 0):
            raise InputError(f"{what} must be numbers, 0 or more, but trip {trip} has {value:g}")
    if not any(values):
        raise InputError(f"at least one of the {what} must be above 0")
    return np.array(values, dtype=np.float64)


def _check_options(total_s: float, distribution: str, realisations: int, seed: int) -> None:
    if not (isfinite(total_s) and total_s >= 0):
        raise InputError(f"the total supplement must be a number, 0 or more, not {total_s:g}")
    if realisations < 2:
        raise InputError(f"at least 2 realisations are needed, not {realisations}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    parse_distribution(distribution)
