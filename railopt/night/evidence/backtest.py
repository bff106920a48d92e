"""Checks the model against days that it was not fitted on."""

from typing import NamedTuple

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Mask, Network
from railopt.maths.simulate.propagate import simulate
from railopt.night.evidence.figures import DailyDelays, Figures, Row
from railopt.night.fit.chains import Chains
from railopt.night.fit.fitted import Fit
from railopt.night.fit.log import Log

_QUARTERS = 4
_MEAN_DELAY_TOLERANCE = 0.10
_LEAST_TOLERANCE_S = 1
_PUNCTUALITY_TOLERANCE = 0.03
# Recombining also parts what truly belongs together, such as a weak engine all along its run.
_RECOMBINED_LENIENCE = 2.5
_LEAST_SHARE_OF_SAME_PLAN = 0.1
_CYCLES = (300, 1500)
_STREAM = 4


class Backtest(NamedTuple):
    directions: list[Row]
    stations: list[Row]


class _Quarter(NamedTuple):
    """The simulations are pooled into one day, with each event counted as often as it was observed."""

    observed: DailyDelays
    simulated: DailyDelays
    recombined: DailyDelays


def backtest(fit: Fit, disruption_s: float, seed: int) -> Backtest:
    """Fit without every fourth day, simulate the reference, and log its delays as the records would.

    One quarter of a short history can be 25% worse than the rest by chance alone. So each quarter is held
    out in turn, and what is left in the pooled miss is the model's own error.
    """
    result = Backtest([], [])
    if fit.replay is None or len(fit.replay.log.days) < _QUARTERS:
        return result
    network, chains, log = fit.network, fit.replay.chains, fit.replay.log
    any_plan = _too_few_of_the_same_plan(log)
    recorded = DailyDelays.of(
        log.day, np.where((log.same_plan | any_plan) & ~log.spare[:, None], log.delay_s, np.nan)
    )
    quarters = []
    for first in range(_QUARTERS):
        held_out = np.arange(len(log.days)) % _QUARTERS == first
        cycles = fit.replay.whole_laps(log.days[~held_out], *_CYCLES)
        disturbances_s, runs, _ = fit.refitted(log.days[~held_out], seed).scenarios(
            cycles, (seed, _STREAM, first)
        )
        assert runs is not None
        simulations = [
            DailyDelays.of(runs.day, _logged_delays_s(network, chains, each_s, runs, any_plan, disruption_s))
            for each_s in (disturbances_s, _recombined(chains, disturbances_s))
        ]
        observed = recorded.on(held_out).at(simulations[0].times.sum(axis=0) > 0)
        quarters.append(
            _Quarter(observed, *(each.pooled(observed.times.sum(axis=0)) for each in simulations))
        )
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


def _recombined(chains: Chains, disturbances_s: Floats) -> Floats:
    """Each train with the first half of its previous run.

    Whole runs give back their own delays almost whatever was fitted. Recombined, they do so only if a process
    takes as long whether the train is late or not, which is what a change of timetable relies on.
    """
    position = np.arange(len(chains.train)) - chains.first_events[chains.train]
    # Departures have even positions, and the halves meet at one.
    first_half = chains.process[position <= np.bincount(chains.train)[chains.train] // 4 * 2]
    recombined_s = disturbances_s.copy()
    recombined_s[:, first_half] = np.roll(disturbances_s[:, first_half], 1, axis=0)
    return recombined_s


def _logged_delays_s(
    network: Network, chains: Chains, disturbances_s: Floats, runs: Log, any_plan: Mask, disruption_s: float
) -> Floats:
    """The reference's delays, with NaN wherever the same delay in the records would not be counted."""
    delays_s = _as_logged(simulate(network, network.events.time_s, disturbances_s), runs)
    counted = runs.present & (runs.same_plan | any_plan) & ~chains.anywhere_along(delays_s > disruption_s)
    return np.where(counted, delays_s, np.nan)


def _as_logged(delays_s: Floats, log: Log) -> Floats:
    """Each delay as the record behind it would have logged it: on its grid, or not at all."""
    intervals = np.floor((log.planned_s + delays_s - log.earliest_s) / log.resolution_s + 1e-9)
    logged_s = np.maximum(log.logged_s + intervals * log.resolution_s - log.planned_s, 0)
    # The model runs nothing early, and rounding can make a train that is just on time look late.
    return np.where(delays_s > TOLERANCE_S, logged_s, np.minimum(logged_s, log.delay_s))


def _comparison(network: Network, quarter: _Quarter, events: Mask) -> Row:
    observed, simulated, _ = (each.figures(network, events) for each in quarter)
    return {
        "observations": int(quarter.observed.times[:, events].sum()),
        "observed_mean_delay_s": observed.mean_delay_s,
        "simulated_mean_delay_s": simulated.mean_delay_s,
        "observed_punctuality": observed.punctuality,
        "simulated_punctuality": simulated.punctuality,
    }


def _verdict(network: Network, pooled: _Quarter, quarters: list[_Quarter], events: Mask) -> Row:
    observed, simulated, recombined = (each.figures(network, events) for each in pooled)
    by_quarter = ([each.figures(network, events) for each in quarter] for quarter in quarters)
    misses = [_miss(seen, modelled) for seen, modelled, _ in by_quarter if seen.mean_delay_s > 0]
    return {
        "days": int(pooled.observed.times[:, events].any(axis=1).sum()),
        **_comparison(network, pooled, events),
        "recombined_mean_delay_s": recombined.mean_delay_s,
        "worst_quarter_miss": max(misses, key=abs, default=np.nan),
        "passed": _agree(observed, simulated, 1) and _agree(observed, recombined, _RECOMBINED_LENIENCE),
    }


def _miss(observed: Figures, simulated: Figures) -> float:
    return simulated.mean_delay_s / observed.mean_delay_s - 1


def _agree(observed: Figures, simulated: Figures, lenience: float) -> bool:
    allowed_s = max(_MEAN_DELAY_TOLERANCE * observed.mean_delay_s, _LEAST_TOLERANCE_S)
    # Punctuality is NaN where only departures are measured, and then cannot disagree.
    punctuality_differs = (
        abs(simulated.punctuality - observed.punctuality) > lenience * _PUNCTUALITY_TOLERANCE
    )
    return (
        abs(simulated.mean_delay_s - observed.mean_delay_s) <= lenience * allowed_s
        and not punctuality_differs
    )
