"""Draws what the records hide: true times within their logged intervals, and unhindered durations.

A particle filter goes along each run. One particle's ancestry is then a draw that agrees with the whole run,
so the error of a logged time enters the durations either side of it with opposite signs, as it should.
"""

from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask
from railopt.maths.simulate.compiled import compiled
from railopt.night.fit.chains import Chains
from railopt.night.fit.family import Fitted
from railopt.night.fit.log import Log

_PARTICLES = 12
# Irrational steps spread the particles evenly from a single random number.
_DURATION_STEP, _FLOOR_STEP = 0.6180339887498949, 0.4142135623730951


class Tables(NamedTuple):
    """The distribution function of the process into each event, less its planned duration."""

    origin_s: Floats
    shares: Floats  # (distinct distributions, seconds)
    row: Indices  # of those two, per event

    @classmethod
    def of(cls, fitted: list[Fitted]) -> "Tables":
        rows = {each: row for row, each in enumerate(dict.fromkeys(fitted))}
        origins_s, shares = (
            np.array([each.origin_s for each in rows]),
            np.array([each.table for each in rows]),
        )
        return cls(origins_s, shares, np.array([rows[each] for each in fitted]))


class Imputed(NamedTuple):
    times_s: Floats
    excess_s: Floats  # the unhindered duration of the process into each event, less its planned duration


class _Evidence(NamedTuple):
    floor_s: Floats
    earliest_s: Floats
    latest_s: Floats
    held: Mask
    comparable: Mask
    is_pass: Mask
    randoms: Floats  # (rows, events, 3)


class _Swarm(NamedTuple):
    """The particles of one run, (events, particles), and their chances at the current event."""

    times_s: Floats
    excess_s: Floats
    parent: Indices
    below: Floats
    within: Floats


def impute(chains: Chains, tables: Tables, log: Log, rng: np.random.Generator) -> Imputed:
    shape = log.logged_s.shape
    evidence = _Evidence(
        log.floor_s,
        log.earliest_s,
        log.earliest_s + log.resolution_s,
        log.held_until_s >= log.earliest_s,
        log.comparable,
        chains.kind == "pass",
        rng.random((*shape, 3)),
    )
    exact = np.logical_and.reduceat(
        (log.resolution_s == 1) & ~np.isnan(log.logged_s), chains.first_events, axis=1
    )
    cells = (shape[1], _PARTICLES)
    swarm = _Swarm(
        np.empty(cells),
        np.empty(cells),
        np.empty(cells, np.int64),
        np.empty(_PARTICLES),
        np.empty(_PARTICLES),
    )
    imputed = Imputed(np.empty(shape), np.empty(shape))
    bounds = np.append(chains.first_events, shape[1])
    _impute_runs(evidence, tables, bounds, np.where(exact, 1, _PARTICLES), swarm, imputed)
    return imputed


def without_early_running(chains: Chains, log: Log, imputed: Imputed) -> Floats:
    """Durations that give the same delays where, as in the model, no event happens early.

    A train that passed early and then lost that lead would be late in the model, so the loss is booked on
    the process that gained the lead. The sum of the two stays what it was, and no slack appears from nowhere.
    """
    times_s = np.maximum(imputed.times_s, log.planned_s)
    leads_s = times_s - imputed.times_s
    excess_s = imputed.excess_s.copy()
    owed_s = np.zeros((len(times_s), len(chains.first_events)))
    position = np.arange(len(chains.kind)) - chains.first_events[chains.train]
    for events in (np.flatnonzero(position == at) for at in range(position.max(), -1, -1)):
        kind, comparable, trains = chains.kind[events], log.comparable[:, events], chains.train[events]
        start_s = np.where(kind == "entry", log.planned_s[:, events], times_s[:, events - 1])
        needed_s = excess_s[:, events] + owed_s[:, trains]
        fitting_s = np.where(
            comparable, np.minimum(needed_s, times_s[:, events] - start_s), excess_s[:, events]
        )
        excess_s[:, events] = np.where(kind == "pass", 0, fitting_s)
        # At a stop the lead went in waiting, which needs no time.
        keeps_moving = comparable & ((kind == "run") | (kind == "pass"))
        owed_s[:, trains] = keeps_moving * np.clip(needed_s - excess_s[:, events], 0, leads_s[:, events - 1])
    return excess_s


@compiled
def _impute_runs(
    evidence: _Evidence, tables: Tables, bounds: Indices, particles: Indices, swarm: _Swarm, imputed: Imputed
) -> None:
    for train in range(len(bounds) - 1):
        first, end = bounds[train], bounds[train + 1]
        for row in range(len(particles)):
            size = particles[row, train]
            for event in range(first, end):
                if evidence.is_pass[event]:
                    for particle in range(size):
                        swarm.times_s[event, particle] = swarm.times_s[event - 1, particle]
                        swarm.excess_s[event, particle] = 0.0
                        swarm.parent[event, particle] = particle
                else:
                    _advance(evidence, tables, row, event, event == first, size, swarm)
            # All particles enter alike, so the entry's number for resampling is free to choose among them.
            chosen = int(evidence.randoms[row, first, 0] * size)
            for event in range(end - 1, first - 1, -1):
                imputed.times_s[row, event] = swarm.times_s[event, chosen]
                imputed.excess_s[row, event] = swarm.excess_s[event, chosen]
                chosen = swarm.parent[event, chosen]


@compiled
def _advance(
    evidence: _Evidence, tables: Tables, row: int, event: int, enters: bool, size: int, swarm: _Swarm
) -> None:
    """Resample the particles by how well they explain the event's record, and move them to it."""
    table, origin_s = tables.shares[tables.row[event]], tables.origin_s[tables.row[event]]
    floor_s, earliest_s, latest_s = (
        evidence.floor_s[row, event],
        evidence.earliest_s[row, event],
        evidence.latest_s[row, event],
    )
    measured, held = earliest_s == earliest_s, evidence.held[row, event]
    # A train that was on time or held shows only that the process could have ended by then.
    informs = measured and evidence.comparable[row, event]
    from_s = earliest_s if informs and not held and earliest_s > floor_s else -np.inf
    until_s = max(latest_s, floor_s) if informs else np.inf

    total = 0.0
    for particle in range(size):
        start_s = floor_s if enters else swarm.times_s[event - 1, particle]
        swarm.below[particle] = _share(table, from_s - start_s - origin_s)
        swarm.within[particle] = _share(table, until_s - start_s - origin_s) - swarm.below[particle] + 1e-15
        total += swarm.within[particle]

    parent, reached = 0, swarm.within[0]
    for particle in range(size):
        while reached < (particle + evidence.randoms[row, event, 0]) * total / size and parent < size - 1:
            parent += 1
            reached += swarm.within[parent]
        start_s = floor_s if enters else swarm.times_s[event - 1, parent]
        share = swarm.below[parent] + swarm.within[parent] * _turn(
            evidence.randoms[row, event, 1], particle, _DURATION_STEP
        )
        excess_s = origin_s + _quantile(
            table, share, from_s - start_s - origin_s, until_s - start_s - origin_s
        )
        logged_s = earliest_s + (latest_s - earliest_s) * _turn(
            evidence.randoms[row, event, 2], particle, _FLOOR_STEP
        )
        if measured and (latest_s <= floor_s or not informs):
            time_s = logged_s
        else:
            time_s = max(start_s + excess_s, floor_s, logged_s if held else floor_s)
        swarm.times_s[event, particle] = time_s
        swarm.excess_s[event, particle] = excess_s
        swarm.parent[event, particle] = parent


@compiled
def _turn(random: float, particle: int, step: float) -> float:
    turned = random + particle * step
    return turned - int(turned)


@compiled
def _share(table: Floats, position: float) -> float:
    inside = min(max(position, 0.0), len(table) - 1.000001)
    second = int(inside)
    share: float = table[second] + (inside - second) * (table[second + 1] - table[second])
    return share


@compiled
def _quantile(table: Floats, share: float, lowest: float, highest: float) -> float:
    """The position at which the table reaches `share`, kept between `lowest` and `highest`."""
    low = int(min(max(lowest, 0.0), len(table) - 2.0))
    high = int(min(max(highest, 0.0), len(table) - 2.0)) + 1
    while high - low > 1:
        middle = (low + high) // 2
        if table[middle] <= share:
            low = middle
        else:
            high = middle
    position: float = low + min((share - table[low]) / (table[high] - table[low] + 1e-300), 1.0)
    return min(max(position, lowest), highest)
