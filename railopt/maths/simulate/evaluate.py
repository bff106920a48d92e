"""The figures by which a timetable is judged."""

from dataclasses import dataclass
from math import nan

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Mask, Network
from railopt.maths.model.travel import Loads
from railopt.maths.simulate.propagate import simulate

DEFAULT_PUNCTUAL_S = 180.0

_RESTARTS = 4
_LONGEST_WARM_UP = 200


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A figure is NaN where nothing that it averages is measured."""

    mean_delay_s: float
    punctuality: float  # the share of measured arrivals less than `punctual_s` late
    punctuality_5min: float
    planned_travel_s: float
    realised_travel_s: float
    cycle_delay_s: Floats  # the weighted mean delay of each cycle


def evaluate(network: Network, times_s: Floats, disturbances_s: Floats, response: float = 0) -> Evaluation:
    """Judge a timetable on the cycles that follow the warm-up."""
    delays_s = simulate(network, times_s, disturbances_s, response)
    return summarize(network, times_s, delays_s[warm_up_cycles(network, disturbances_s) :])


def summarize(
    network: Network,
    times_s: Floats,
    delays_s: Floats,
    events: Mask | None = None,
    punctual_s: float = DEFAULT_PUNCTUAL_S,
) -> Evaluation:
    """Sum up the delays (cycles, events) of all events, or of those of one direction or station."""
    weights = network.events.weight if events is None else np.where(events, network.events.weight, 0.0)
    measured = weights > 0
    cycle_delay_s = (delays_s[:, measured] * weights[measured]).sum(axis=1) / (weights.sum() or nan)
    arrival_delays_s = delays_s[:, measured & (network.events.kind == "arrival")]
    loads, durations_s = Loads.of(network, events), network.durations_s(times_s)
    return Evaluation(
        mean_delay_s=float(cycle_delay_s.mean()),
        punctuality=share_below(arrival_delays_s, punctual_s),
        punctuality_5min=share_below(arrival_delays_s, 300),
        planned_travel_s=loads.planned_s(durations_s),
        realised_travel_s=loads.realised_s(durations_s, delays_s.mean(axis=0)),
        cycle_delay_s=cycle_delay_s,
    )


def warm_up_cycles(network: Network, disturbances_s: Floats) -> int:
    """How many cycles are too punctual because a simulation starts with no delay; at most a fifth of them.

    The reference timetable is restarted with no delay at a few points. The warm-up is the longest that a
    restart takes to show the same delays as the unbroken run.
    """
    window = min(len(disturbances_s) // (_RESTARTS + 1), _LONGEST_WARM_UP)
    if window == 0 or not network.processes.cycle_offset.any():
        return 0
    times_s = network.events.time_s
    sample_s = disturbances_s[: window * (_RESTARTS + 1)]
    unbroken_s = simulate(network, times_s, sample_s)
    differs = np.zeros(window, dtype=np.bool_)
    for start in range(window, len(sample_s), window):
        restarted_s = simulate(network, times_s, sample_s[start:])[:window]
        differs |= (unbroken_s[start : start + window] > restarted_s + TOLERANCE_S).any(axis=1)
    return int(np.flatnonzero(differs).max(initial=-1)) + 1


def share_below(delays_s: Floats, threshold_s: float) -> float:
    # A delay of exactly the threshold is late, whatever rounding errors it has gathered.
    return float((delays_s < threshold_s - TOLERANCE_S).mean()) if delays_s.size else nan
