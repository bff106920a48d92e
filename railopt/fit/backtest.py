"""Checks the model against days that it was not fitted on."""

from typing import NamedTuple

import numpy as np

from railopt.fit.figures import DailyDelays, Row
from railopt.fit.fitted import Fit
from railopt.fit.log import Log
from railopt.fit.replay import Replay
from railopt.model.grid import TOLERANCE_S
from railopt.model.network import Floats, Indices, Mask, Network
from railopt.simulate.propagate import simulate

_QUARTERS = 4
_MEAN_DELAY_TOLERANCE = 0.10
_LEAST_TOLERANCE_S = 1
_PUNCTUALITY_TOLERANCE = 0.03
_LEAST_SHARE_OF_SAME_PLAN = 0.1
_CYCLES = (300, 1500)
_STREAM = 4


class Backtest(NamedTuple):
    directions: list[Row]
    stations: list[Row]


class _Quarter(NamedTuple):
    observed: DailyDelays
    simulated: DailyDelays  # as one day, with each event counted as often as it was observed


def backtest(fit: Fit, disruption_s: float, seed: int) -> Backtest:
    """Fit without every fourth day, simulate the reference, and log its delays as the records would.

    One quarter of a short history can be 25% worse than the rest by chance alone. So each quarter is held
    out in turn, and what is left in the pooled miss is the model's own error.
    """
    result = Backtest([], [])
    if fit.replay is None or len(fit.replay.log.days) < _QUARTERS:
        return result
    network, log = fit.network, fit.replay.log
    any_plan = _too_few_of_the_same_plan(log)
    recorded = DailyDelays.of(
        log.day, np.where((log.same_plan | any_plan) & ~log.spare[:, None], log.delay_s, np.nan)
    )
    quarters = []
    for first in range(_QUARTERS):
        held_out = np.arange(len(log.days)) % _QUARTERS == first
        simulated = _simulated(
            fit, fit.replay, log.days[~held_out], any_plan, disruption_s, (seed, _STREAM, first)
        )
        observed = recorded.on(held_out).at(simulated.times.any(axis=0))
        quarters.append(_Quarter(observed, simulated.pooled(observed.times.sum(axis=0))))
    pooled = _Quarter(*map(DailyDelays.joined, zip(*quarters, strict=True)))

    compared = (network.events.weight > 0) & pooled.observed.times.any(axis=0)
    for direction in dict.fromkeys(fit.model.direction[compared].tolist()):
        events = compared & (fit.model.direction == direction)
        result.directions.append({"direction": direction, **_verdict(network, pooled, quarters, events)})
        for station in dict.fromkeys(network.events.station[events].tolist()):
            row = _comparison(network, pooled, events & (network.events.station == station))
            result.stations.append({"direction": direction, "station": station, **row})
    return result


def _too_few_of_the_same_plan(log: Log) -> Mask:
    """Per event, whether the reference is so new that runs planned otherwise must stand in for it."""
    measured = ~np.isnan(log.logged_s)
    too_few: Mask = (measured & log.same_plan).sum(axis=0) < _LEAST_SHARE_OF_SAME_PLAN * measured.sum(axis=0)
    return too_few


def _simulated(
    fit: Fit, replay: Replay, days: Indices, any_plan: Mask, disruption_s: float, seed: tuple[int, ...]
) -> DailyDelays:
    cycles = replay.whole_laps(days, *_CYCLES)
    disturbances_s, log = fit.refitted(days, seed[0]).scenarios(cycles, seed)
    assert log is not None
    delays_s = _as_logged(simulate(fit.network, fit.network.events.time_s, disturbances_s), log)
    disrupted = replay.chains.anywhere_along(delays_s > disruption_s)
    counted = log.present & (log.same_plan | any_plan) & ~disrupted
    return DailyDelays.of(log.day, np.where(counted, delays_s, np.nan))


def _as_logged(delays_s: Floats, log: Log) -> Floats:
    """Each delay as the record behind it would have logged it: on its grid, or not at all."""
    intervals = np.floor((log.planned_s + delays_s - log.earliest_s) / log.resolution_s + 1e-9)
    logged_s = np.maximum(log.logged_s + intervals * log.resolution_s - log.planned_s, 0)
    # The model runs nothing early, and rounding can make a train that is just on time look late.
    return np.where(delays_s > TOLERANCE_S, logged_s, np.minimum(logged_s, log.delay_s))


def _comparison(network: Network, quarter: _Quarter, events: Mask) -> Row:
    observed, simulated = (each.figures(network, events) for each in quarter)
    return {
        "observations": int(quarter.observed.times[:, events].sum()),
        "observed_mean_delay_s": observed.mean_delay_s,
        "simulated_mean_delay_s": simulated.mean_delay_s,
        "observed_punctuality": observed.punctuality,
        "simulated_punctuality": simulated.punctuality,
    }


def _verdict(network: Network, pooled: _Quarter, quarters: list[_Quarter], events: Mask) -> Row:
    observed, simulated = (each.figures(network, events) for each in pooled)
    allowed_s = max(_MEAN_DELAY_TOLERANCE * observed.mean_delay_s, _LEAST_TOLERANCE_S)
    missed = (
        abs(simulated.mean_delay_s - observed.mean_delay_s) > allowed_s
        or abs(simulated.punctuality - observed.punctuality) > _PUNCTUALITY_TOLERANCE
    )
    means_s = ([each.figures(network, events).mean_delay_s for each in quarter] for quarter in quarters)
    misses = [simulated_s / observed_s - 1 for observed_s, simulated_s in means_s if observed_s > 0]
    return {
        "days": int(pooled.observed.times[:, events].any(axis=1).sum()),
        **_comparison(network, pooled, events),
        "worst_quarter_miss": max(misses, key=abs, default=np.nan),
        "passed": not missed,
    }
