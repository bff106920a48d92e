"""Turns the log into what it shows about the duration of each process."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask
from railopt.night.fit.chains import Chains
from railopt.night.fit.family import Sample
from railopt.night.fit.log import Log

_STARTS = (np.arange(12) + 0.5) / 12
_EVEN_STARTS = (np.arange(24) + 0.5) / 24
# Starts are told apart by where the planned time lies in their interval, in this many steps.
_PLAN_STEPS = 6
_MOST_DISTINCT_LIMITS = 60
# The values that an observation's limit in half seconds, width, start width and start case can take.
_FIELDS = (2**20, 2**17, 2**17, 2**4)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What each row of a log shows about the process into each event."""

    ends: Mask  # the end was measured
    direct: Mask  # so was the start
    censored: Mask
    limit_s: Floats  # the latest end
    width_s: Floats  # how much earlier the end may have been; inf where censored
    start_s: Floats  # the earliest start
    start_width_s: Floats
    start_case: Indices  # the planned start's place in the start's interval, in steps

    @classmethod
    def of(cls, chains: Chains, log: Log) -> Self:
        ends = ~np.isnan(log.logged_s) & log.comparable & (chains.kind != "pass")
        # The limit must not depend on how early a train was, or fast runs would count twice.
        early_s = log.release_s - log.earliest_s
        censored = ends & (early_s >= 0)
        intervals = np.floor(np.maximum(early_s, 0) / log.resolution_s) + 1
        exact = chains.is_first | (np.roll(log.resolution_s, 1, axis=1) == 1)
        logged_start_s = np.where(chains.is_first, log.planned_s, np.roll(log.logged_s, 1, axis=1))
        place = np.roll(np.nan_to_num((log.planned_s - log.earliest_s) / log.resolution_s), 1, axis=1)
        steps = np.where(place < 0, np.where(place < -1, -2, -1), np.rint(np.minimum(place, 1) * _PLAN_STEPS))
        return cls(
            ends,
            ends & ~np.isnan(logged_start_s),
            censored,
            log.earliest_s + intervals * log.resolution_s,
            np.where(censored, np.inf, log.resolution_s),
            np.where(exact, logged_start_s, np.roll(log.earliest_s, 1, axis=1)),
            np.where(exact, 0, np.roll(log.resolution_s, 1, axis=1)),
            np.where(exact, 0, steps).astype(np.int64),
        )

    @cached_property
    def packed(self) -> Indices:
        """(events, rows): each direct observation as one number, which sorts quickly. -1 elsewhere."""
        limit = np.rint(2 * np.where(self.direct, self.limit_s - self.start_s, 0)) + _FIELDS[0] // 2
        width_s = np.where(self.censored, 0, self.width_s)
        fields = limit, width_s, self.start_width_s, self.start_case + _FIELDS[3] // 2
        numbers = np.ravel_multi_index(tuple(each.astype(np.int64) for each in fields), _FIELDS, mode="clip")
        return np.ascontiguousarray(np.where(self.direct, numbers, -1).T)


@dataclass(frozen=True, eq=False)
class Tally:
    """The direct observations of some processes, counted by their distinct values."""

    limit_s: Floats  # from the earliest start
    width_s: Floats
    start_width_s: Floats
    start_case: Floats
    counts: Floats

    @classmethod
    def of(cls, evidence: Evidence, events: Indices) -> Self:
        numbers = evidence.packed[events]
        numbers, counts = np.unique(numbers[numbers >= 0], return_counts=True)
        limit, width_s, start_width_s, case = np.unravel_index(numbers, _FIELDS)
        limits_s = _coarsened((limit - _FIELDS[0] // 2) / 2, counts)
        others = np.where(width_s, width_s, np.inf), start_width_s, case - _FIELDS[3] // 2
        return cls(*_distinct(counts, limits_s, *others))

    def sample(self, drawn: Evidence, events: Indices, starts_s: Floats) -> Sample:
        """Spread each start over its interval, as the drawn starts of its case are spread."""
        into_s = (starts_s[:, events] - drawn.start_s[:, events]).ravel()
        widths_s, cases = drawn.start_width_s[:, events].ravel(), drawn.start_case[:, events].ravel()
        limits_s = np.repeat(self.limit_s[:, None], len(_STARTS), axis=1)
        for width_s, case in set(zip(self.start_width_s, self.start_case, strict=True)):
            if width_s > 0:
                even_s = width_s * np.maximum(_EVEN_STARTS, case / _PLAN_STEPS if case < _PLAN_STEPS else 0)
                seen_s = into_s[(widths_s == width_s) & (cases == case) & ~np.isnan(into_s)]
                spread_s = np.sort(np.concatenate([even_s, seen_s]))
                alike = (self.start_width_s == width_s) & (self.start_case == case)
                limits_s[alike] -= spread_s[(_STARTS * len(spread_s)).astype(np.int64)]
        return Sample(limits_s, self.width_s, self.counts)


def inferred_sample(drawn: Evidence, events: Indices, starts_s: Floats) -> Sample:
    """The observations with a measured end, as if their drawn starts were true."""
    ends = drawn.ends[:, events]
    once = np.ones(np.count_nonzero(ends), np.int64)
    limits_s = _coarsened((drawn.limit_s[:, events] - starts_s[:, events])[ends], once)
    limits_s, widths_s, counts = _distinct(once, limits_s, drawn.width_s[:, events][ends])
    return Sample(np.repeat(limits_s[:, None], len(_STARTS), axis=1), widths_s, counts)


def _coarsened(limits_s: Floats, counts: Indices) -> Floats:
    """Keep the second among the fastest runs, where it matters, and lump the slow ones for speed."""
    if len(np.unique(limits_s)) <= _MOST_DISTINCT_LIMITS:
        return limits_s
    fast_s = np.floor(np.quantile(np.repeat(limits_s, counts), 0.01)) + 0.5
    step_s = 2 ** np.floor(np.log2(np.maximum(np.abs(limits_s - fast_s) / 6, 1)))
    coarse_s: Floats = fast_s + np.rint((limits_s - fast_s) / step_s) * step_s
    return coarse_s


def _distinct(counts: Indices, *columns: Floats | Indices) -> list[Floats]:
    """The distinct rows of the columns, followed by their summed counts."""
    table = np.array(columns, dtype=np.float64)
    order = np.lexsort(table)
    table, is_new = table[:, order], np.ones(len(order), dtype=np.bool_)
    is_new[1:] = (table[:, 1:] != table[:, :-1]).any(axis=0)
    return [*table[:, is_new], np.bincount(np.cumsum(is_new) - 1, counts[order]).astype(np.float64)]
