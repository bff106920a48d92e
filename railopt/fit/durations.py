"""Estimates the distribution of every entry, run and dwell, and decides what each is estimated from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railopt.corridor.types import CorridorModel
from railopt.fit.chains import Chains
from railopt.fit.family import Fitted, Sample, exponential, fit_sample
from railopt.fit.impute import Tables, impute
from railopt.fit.log import Log
from railopt.fit.samples import Evidence, Tally, inferred_sample
from railopt.model.network import Floats, Indices, Labels, Mask

ENOUGH_OBSERVATIONS = 30
_DRAWN_ROWS = 400
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Durations:
    """Per event, what is known of the process that leads to it."""

    fitted: list[Fitted]  # of the duration less its planned value
    tables: Tables
    source: Labels  # records, borrowed, inferred or assumed
    well_observed: Mask  # with the identical processes of other trains, if not alone
    observations: Indices
    censored: Indices


class _Pool(NamedTuple):
    """Identical processes, which share one distribution, and the like ones that they borrow from."""

    events: Indices
    source: str
    lenders: list[int]


def estimate_durations(model: CorridorModel, chains: Chains, log: Log, rng: np.random.Generator) -> Durations:
    """Alternate between fitting each process and drawing the true times at which it starts."""
    evidence = Evidence.of(chains, log)
    observations = evidence.direct.sum(axis=0)
    pools = _pools(model, chains, observations, evidence.ends.sum(axis=0))
    tallies = [Tally.of(evidence, pool.events) for pool in pools]
    drawn_log = log.rows(_spread_rows(evidence.ends))
    drawn = Evidence.of(chains, drawn_log)

    fitted = _assumed(model, chains)
    inferring = any(pool.source == "inferred" for pool in pools)
    times_s = np.full(drawn_log.logged_s.shape, np.nan)
    for round_number in range(_ROUNDS if inferring or evidence.start_width_s.any() else 1):
        if round_number > 0 or inferring:
            times_s = impute(chains, _tables(fitted), drawn_log, rng).times_s
        starts_s = np.roll(times_s, 1, axis=1)
        samples = [
            tally.sample(drawn, pool.events, starts_s) for pool, tally in zip(pools, tallies, strict=True)
        ]
        for pool, own in zip(pools, samples, strict=True):
            if pool.source == "assumed":
                continue
            if pool.source == "inferred":
                own = inferred_sample(drawn, pool.events, starts_s)
            sample = _topped_up(own, [samples[lender] for lender in pool.lenders])
            distribution = fit_sample(sample, 0 if chains.is_first[pool.events[0]] else None)
            for event in pool.events:
                fitted[event] = distribution

    source, well_observed = _sources(pools, observations)
    censored = (evidence.direct & evidence.censored).sum(axis=0)
    return Durations(fitted, _tables(fitted), source, well_observed, observations, censored)


def _pools(model: CorridorModel, chains: Chains, observations: Indices, ends: Indices) -> list[_Pool]:
    events = model.network.events
    before = np.arange(len(events)) - ~chains.is_first
    kinds = _numbered(model.direction, chains.kind)
    sections = _numbered(kinds, events.station[before], model.stops[before], events.station, model.stops)
    identical = _numbered(sections, events.line, chains.planned_s)
    members = [np.flatnonzero(identical == number) for number in range(identical.max() + 1)]
    firsts = np.array([member[0] for member in members])
    counts = np.bincount(identical, observations)

    pools = []
    for member, event, count in zip(members, firsts, counts, strict=True):
        near = np.abs(chains.planned_s[firsts] - chains.planned_s[event]) <= chains.allowed_change_s()[event]
        like = near & (kinds[firsts] == kinds[event]) & (counts > 0) & (firsts != event)
        same_section = like & (sections[firsts] == sections[event])
        if count >= ENOUGH_OBSERVATIONS:
            pools.append(_Pool(member, "records", []))
        elif ends[member].sum() > 2 * count:
            pools.append(_Pool(member, "inferred", []))
        else:
            # Another section says too little to stand in for one that was never observed.
            lenders = (
                same_section if count == 0 or counts[same_section].sum() >= ENOUGH_OBSERVATIONS else like
            )
            source = "borrowed" if lenders.any() else "records" if count else "assumed"
            pools.append(_Pool(member, source, np.flatnonzero(lenders).tolist()))
    return pools


def _numbered(*columns: Labels | Indices | Mask | Floats) -> Indices:
    """The same number for events that agree in every column."""
    numbers: dict[tuple[object, ...], int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in zip(*columns, strict=True)])


def _spread_rows(ends: Mask) -> Indices:
    """Rows from all over the history, and among them some for every event that was ever measured."""
    spread = np.linspace(0, len(ends) - 1, min(len(ends), _DRAWN_ROWS)).astype(np.int64)
    rare = ends[spread].sum(axis=0) < np.minimum(ends.sum(axis=0), ENOUGH_OBSERVATIONS)
    needed = (ends[:, rare] & (np.cumsum(ends[:, rare], axis=0) <= ENOUGH_OBSERVATIONS)).any(axis=1)
    return np.union1d(spread, np.flatnonzero(needed))


def _topped_up(own: Sample, lent: list[Sample]) -> Sample:
    """Add like observations, weighted so that they count for no more than the process lacks."""
    if not lent:
        return own
    borrowed = Sample.joined(lent)
    weight = min(1, (ENOUGH_OBSERVATIONS - own.counts.sum()) / borrowed.counts.sum())
    return Sample.joined([own, borrowed._replace(counts=borrowed.counts * weight)])


def _assumed(model: CorridorModel, chains: Chains) -> list[Fitted]:
    processes = model.network.processes
    shifts_s = processes.min_s[chains.process] - chains.planned_s
    return list(map(exponential, shifts_s, processes.mean_disturbance_s[chains.process]))


def _tables(fitted: list[Fitted]) -> Tables:
    return Tables(np.array([each.origin_s for each in fitted]), np.array([each.table for each in fitted]))


def _sources(pools: list[_Pool], observations: Indices) -> tuple[Labels, Mask]:
    source = np.full(len(observations), "borrowed")
    well_observed = np.zeros(len(observations), dtype=np.bool_)
    for pool in pools:
        own, pooled = observations[pool.events], observations[pool.events].sum()
        leans_on_others = (pool.source == "records") & (own < min(ENOUGH_OBSERVATIONS, pooled))
        source[pool.events] = np.where(leans_on_others, "borrowed", pool.source)
        well_observed[pool.events] = pooled >= ENOUGH_OBSERVATIONS
    return source, well_observed
