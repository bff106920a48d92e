"""Checks the model against days that it was not fitted on."""

from collections.abc import Iterator
from functools import reduce
from math import nan
from operator import add
from typing import NamedTuple

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Indices, Mask, Network
from railopt.maths.simulate.propagate import simulate
from railopt.night.evidence.figures import EventSums, Figures, by_station, measured
from railopt.night.fit.chains import Chains
from railopt.night.fit.fitted import Fit
from railopt.night.fit.log import Log
from railopt.night.problem.model import Part

_QUARTERS = 4
_LEAST_SHARE_OF_SAME_PLAN = 0.1
_CYCLES = (300, 1500)
_STREAM = 4


class Agreement(NamedTuple):
    observations: int
    observed: Figures
    simulated: Figures
    recombined: Figures


class Backtest(NamedTuple):
    days: int
    match: Agreement
    worst_quarter_miss: float  # simulated / observed mean delay - 1
    stations: dict[str, Agreement]


class Quarter(NamedTuple):
    """The simulations count each event as often as it was observed."""

    observed: EventSums
    simulated: EventSums
    recombined: EventSums

    def match(self, network: Network, events: Indices) -> Agreement:
        return Agreement(
            int(self.observed.times[events].sum()), *(sums.figures(network, events) for sums in self)
        )


def backtest(fit: Fit, disruption_s: float, seed: int) -> dict[Part, Backtest]:
    """Fit without every fourth day, simulate the reference, and log its delays as the records would.

    One quarter of a short history can be 25% worse than the rest by chance alone. So each quarter is held
    out in turn, and what is left in the pooled miss is the model's own error.
    """
    if fit.replay is None or len(fit.replay.log.days) < _QUARTERS:
        return {}
    network, chains, log = fit.network, fit.replay.chains, fit.replay.log
    any_plan = too_few_of_the_same_plan(log)
    recorded_s = np.where((log.same_plan | any_plan) & ~log.spare[:, None], log.delay_s, nan)
    quarters = []
    for first in range(_QUARTERS):
        held_out = np.isin(log.day, log.days[first::_QUARTERS])
        others = np.unique(log.day[~held_out])
        cycles = fit.replay.whole_laps(others, *_CYCLES)
        drawn_s, runs, _ = fit.refitted(others, seed, fit).scenarios(cycles, (seed, _STREAM, first))
        assert runs is not None
        simulations = [
            EventSums.of(logged_delays_s(network, chains, each_s, runs, any_plan, disruption_s))
            for each_s in (drawn_s, recombined(chains, drawn_s))
        ]
        recorded_s[np.ix_(held_out, simulations[0].times == 0)] = nan
        observed = EventSums.of(recorded_s[held_out])
        quarters.append(Quarter(observed, *(each.scaled_to(observed.times) for each in simulations)))
    return dict(_by_part(fit, quarters, log.day, ~np.isnan(recorded_s)))


def _by_part(
    fit: Fit, quarters: list[Quarter], day: Indices, compared: Mask
) -> Iterator[tuple[Part, Backtest]]:
    network = fit.network
    pooled = Quarter(*(reduce(add, sums) for sums in zip(*quarters, strict=True)))
    for part in fit.model.parts:
        if len(events := measured(network, part.events & (pooled.observed.times > 0))):
            matches = (quarter.match(network, events) for quarter in quarters)
            misses = [
                each.simulated.mean_delay_s / each.observed.mean_delay_s - 1
                for each in matches
                if each.observed.mean_delay_s > 0
            ]
            stations = {name: pooled.match(network, own) for name, own in by_station(network, events).items()}
            days = len(np.unique(day[compared[:, events].any(axis=1)]))
            yield (
                part,
                Backtest(days, pooled.match(network, events), max(misses, key=abs, default=nan), stations),
            )


def too_few_of_the_same_plan(log: Log) -> Mask:
    """Per event, whether the reference is so new that runs planned otherwise must stand in for it."""
    logged = ~np.isnan(log.logged_s)
    too_few: Mask = (logged & log.same_plan).sum(axis=0) < _LEAST_SHARE_OF_SAME_PLAN * logged.sum(axis=0)
    return too_few


def recombined(chains: Chains, disturbances_s: Floats) -> Floats:
    """Each train with the first half of the one before it in its slot, or else of its own on another day.

    Whole runs give back their own delays almost whatever was fitted. Recombined, they do so only if a process
    takes as long whether the train is late or not, which is what a change of timetable relies on.
    """
    position = np.arange(len(chains.train)) - chains.first_events[chains.train]
    # Departures have even positions, and the halves meet at one.
    size = np.bincount(chains.train)[chains.train]
    events = np.flatnonzero(position <= size // 4 * 2)
    alike = (chains.slot_event * len(size) + size)[events]
    events, alike = events[np.argsort(alike, kind="stable")], np.sort(alike)
    first, end = np.searchsorted(alike, alike), np.searchsorted(alike, alike, "right")
    before = np.where(np.arange(len(events)) > first, np.arange(len(events)), end) - 1
    own, alone = chains.process[events], chains.process[events[end - first == 1]]
    recombined_s = disturbances_s.copy()
    recombined_s[:, own] = disturbances_s[:, own[before]]
    recombined_s[:, alone] = np.roll(disturbances_s[:, alone], 1, axis=0)
    return recombined_s


def logged_delays_s(
    network: Network, chains: Chains, disturbances_s: Floats, runs: Log, any_plan: Mask, disruption_s: float
) -> Floats:
    """The reference's delays, with NaN wherever the same delay in the records would not be counted."""
    delays_s = _as_logged(simulate(network, network.events.time_s, disturbances_s), runs)
    counted = runs.present & (runs.same_plan | any_plan) & ~chains.anywhere_along(delays_s > disruption_s)
    return np.where(counted, delays_s, nan)


def _as_logged(delays_s: Floats, log: Log) -> Floats:
    """Each delay as the record behind it would have logged it: on its grid, or not at all."""
    intervals = np.floor((log.planned_s + delays_s - log.earliest_s) / log.resolution_s + 1e-9)
    logged_s = np.maximum(log.logged_s + intervals * log.resolution_s - log.planned_s, 0)
    # The model runs nothing early, and rounding can make a train that is just on time look late.
    return np.where(delays_s > TOLERANCE_S, logged_s, np.minimum(logged_s, log.delay_s))
