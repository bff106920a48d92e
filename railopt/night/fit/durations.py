"""Estimates the distribution of every entry, run and dwell."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import ceil
from typing import Self

import numpy as np

from railopt.maths.model.network import Floats, Indices, Labels, Mask
from railopt.night.fit.chains import Chains
from railopt.night.fit.family import Belief, Fitted, Sample, assumed, fit_sample
from railopt.night.fit.impute import Tables, impute
from railopt.night.fit.log import Log
from railopt.night.fit.pools import ENOUGH_OBSERVATIONS, Pool, find_pools
from railopt.night.fit.samples import Evidence, Tally, inferred_sample
from railopt.night.problem.model import Model

_DRAWN_CYCLES = 300
_ROUNDS = 3
# A run shows its speed if the time of its fastest hundredth is known this well.
_FAST_SHARE, CLEAR_S = 0.01, 10
_LEAST_CLEAR_RUNS = 3
_TIGHT_QUANTILE = 0.75
# The doubt about an expected shift: a few seconds, and a share of the duration if no minimum is stated.
_LEAST_DOUBT_S, _DOUBT_SHARE = 10, 0.02


@dataclass(frozen=True, eq=False)
class Durations:
    """Per event, what is known of the process that leads to it."""

    fitted: list[Fitted]  # of the duration less its planned value
    source: Labels  # records, borrowed, inferred or assumed
    well_observed: Mask  # with the identical processes of other trains, if not alone
    observations: Indices
    censored: Indices
    pool: Indices  # the same number for identical processes

    @cached_property
    def tables(self) -> Tables:
        return Tables.of(self.fitted)

    def slowest(self) -> Self:
        slowest = {fitted: fitted.slowest() for fitted in dict.fromkeys(self.fitted)}
        return replace(self, fitted=[slowest[fitted] for fitted in self.fitted])


def estimate_durations(
    model: Model, chains: Chains, log: Log, rng: np.random.Generator, near: Durations | None = None
) -> Durations:
    """Alternate between fitting each process and drawing the true times at which it starts.

    One round is enough if the first draw can use a fit that is `near`, such as one on partly other days.
    """
    evidence = Evidence.of(chains, log)
    observations = evidence.direct.sum(axis=0)
    pools = find_pools(model, chains, observations, evidence.ends.sum(axis=0))
    tallies = [Tally.of(evidence, pool.events) for pool in pools]
    drawn_log = log.rows(_spread_rows(evidence.ends, pools, ceil(_DRAWN_CYCLES / model.cycles_per_row)))
    drawn = Evidence.of(chains, drawn_log)

    processes = model.network.processes
    shifts_s = processes.min_s[chains.process] - chains.planned_s
    fitted = list(
        map(cache(assumed), shifts_s.tolist(), processes.mean_disturbance_s[chains.process].tolist())
    )
    inferring = any(pool.source == "inferred" for pool in pools)
    is_hidden = inferring or evidence.start_width_s.any()
    starts_s = np.full(drawn_log.logged_s.shape, np.nan)
    for round_number in range(_ROUNDS if is_hidden and not near else 1):
        if round_number > 0 or inferring or (is_hidden and near):
            tables = near.tables if near else Tables.of(fitted)
            starts_s = np.roll(impute(chains, tables, drawn_log, rng).times_s, 1, axis=1)
        samples = [
            inferred_sample(drawn, pool.events, starts_s)
            if pool.source == "inferred"
            else tally.sample(drawn, pool.events, starts_s)
            for pool, tally in zip(pools, tallies, strict=True)
        ]
        estimated = _fit_pools(model, chains, pools, samples)
        fitted = [estimated.get(event, before) for event, before in enumerate(fitted)]

    censored = (evidence.direct & evidence.censored).sum(axis=0)
    return Durations(
        fitted, *_sources(pools, chains.over_slots(observations)), observations, censored, _numbers(pools)
    )


def _fit_pools(model: Model, chains: Chains, pools: list[Pool], samples: list[Sample]) -> dict[int, Fitted]:
    """The distribution for each event that records show."""
    fits = {}
    for pool, own in zip(pools, samples, strict=True):
        if pool.source != "assumed":
            sample = _topped_up(own, [samples[lender] for lender in pool.lenders])
            fits[pool.first] = fit_sample(sample, starts_at_zero=chains.kind[pool.first] == "entry")
    shifts_s, doubts_s = _expected_shifts(model, chains, fits)
    is_stated = model.min_source[chains.process] != "assumed"
    fits = {
        first: fitted.expecting(Belief(shifts_s[first], doubts_s[first]), is_stated[first])
        for first, fitted in fits.items()
    }
    return {event: fits[pool.first] for pool in pools if pool.first in fits for event in pool.events}


def _expected_shifts(model: Model, chains: Chains, fits: dict[int, Fitted]) -> tuple[Floats, Floats]:
    """Where each shift is likely to lie, which matters only if the trains never show their speed.

    A stated minimum is believed. Another dwell is expected to need its planned time. Another run is
    expected to have as small a share of supplement as the tighter of the runs that do show theirs.
    """
    is_open, is_run = model.min_source[chains.process] == "assumed", chains.kind == "run"
    shifts_s = model.network.processes.min_s[chains.process] - chains.planned_s
    shown = {
        event: fits[event].quantile(_FAST_SHARE)
        for event in fits
        if is_run[event] and chains.planned_s[event] > 0
    }
    shares = np.array(
        [fast.value_s / chains.planned_s[event] for event, fast in shown.items() if fast.doubt_s < CLEAR_S]
    )
    if len(shares) >= _LEAST_CLEAR_RUNS:
        shifts_s = np.where(
            is_open, min(np.quantile(shares, _TIGHT_QUANTILE), 0) * chains.planned_s, shifts_s
        )
    doubts_s = _LEAST_DOUBT_S + is_open * _DOUBT_SHARE * chains.planned_s
    return np.where(is_open & ~is_run, 0, shifts_s), doubts_s


def _spread_rows(ends: Mask, pools: list[Pool], count: int) -> Indices:
    """Rows from all over the history, and among them some for every process that has only these to go by."""
    spread = np.linspace(0, len(ends) - 1, min(len(ends), count)).astype(np.int64)
    if not (pools := [pool for pool in pools if pool.source == "inferred"]):
        return spread
    sizes = np.cumsum([0, *(len(pool.events) for pool in pools[:-1])])
    seen = np.add.reduceat(ends[:, np.concatenate([pool.events for pool in pools])], sizes, 1, np.int64)
    rare = seen[:, seen[spread].sum(axis=0) < np.minimum(seen.sum(axis=0), ENOUGH_OBSERVATIONS)]
    needed = ((rare > 0) & (np.cumsum(rare, axis=0) - rare < ENOUGH_OBSERVATIONS)).any(axis=1)
    return np.union1d(spread, np.flatnonzero(needed))


def _numbers(pools: list[Pool]) -> Indices:
    numbers = np.empty(sum(len(pool.events) for pool in pools), np.int64)
    for number, pool in enumerate(pools):
        numbers[pool.events] = number
    return numbers


def _topped_up(own: Sample, lent: list[Sample]) -> Sample:
    """Add like observations, weighted so that they count for no more than the process lacks."""
    if not lent:
        return own
    borrowed = Sample.joined(lent)
    weight = min(1, (ENOUGH_OBSERVATIONS - own.counts.sum()) / borrowed.counts.sum())
    return Sample.joined([own, borrowed._replace(counts=borrowed.counts * weight)])


def _sources(pools: list[Pool], observations: Indices) -> tuple[Labels, Mask]:
    source = np.full(len(observations), "borrowed")
    well_observed = np.zeros(len(observations), dtype=np.bool_)
    for pool in pools:
        own, pooled = observations[pool.events], pool.observations
        leans_on_others = (pool.source == "records") & (own < min(ENOUGH_OBSERVATIONS, pooled))
        source[pool.events] = np.where(leans_on_others, "borrowed", pool.source)
        well_observed[pool.events] = pooled >= ENOUGH_OBSERVATIONS
    return source, well_observed
