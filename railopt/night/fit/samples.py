"""Turns the log into what it shows about the duration of each process."""

from dataclasses import dataclass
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
        rows, columns = np.nonzero(evidence.direct[:, events])
        cells = rows, events[columns]
        limits_s = _coarsened(evidence.limit_s[cells] - evidence.start_s[cells])
        others = evidence.width_s[cells], evidence.start_width_s[cells], evidence.start_case[cells]
        return cls(*_distinct(limits_s, *others))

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
    limits_s = _coarsened((drawn.limit_s[:, events] - starts_s[:, events])[ends])
    limits_s, widths_s, counts = _distinct(limits_s, drawn.width_s[:, events][ends])
    return Sample(np.repeat(limits_s[:, None], len(_STARTS), axis=1), widths_s, counts)


def _coarsened(limits_s: Floats) -> Floats:
    """Keep the second among the fastest runs, where it matters, and lump the slow ones for speed."""
    if len(np.unique(limits_s)) <= _MOST_DISTINCT_LIMITS:
        return limits_s
    fast_s = np.floor(np.quantile(limits_s, 0.01)) + 0.5
    step_s = 2 ** np.floor(np.log2(np.maximum(np.abs(limits_s - fast_s) / 6, 1)))
    coarse_s: Floats = fast_s + np.rint((limits_s - fast_s) / step_s) * step_s
    return coarse_s


def _distinct(*columns: Floats | Indices) -> list[Floats]:
    """The distinct rows of the columns, followed by their counts."""
    table = np.array(columns, dtype=np.float64)
    table = table[:, np.lexsort(table)]
    is_new = np.ones(table.shape[1], dtype=np.bool_)
    is_new[1:] = (table[:, 1:] != table[:, :-1]).any(axis=0)
    counts = np.diff(np.flatnonzero(is_new), append=len(is_new))
    return [*table[:, is_new], counts.astype(np.float64)]
