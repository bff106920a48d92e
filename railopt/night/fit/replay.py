"""Scenarios made of recorded days, so that a bad day stays a bad day for all of its trains."""

from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from railopt.maths.model.network import Floats, Indices
from railopt.night.fit.chains import Chains
from railopt.night.fit.durations import Durations, estimate_durations
from railopt.night.fit.impute import impute, without_early_running
from railopt.night.fit.log import Log
from railopt.night.problem.model import Model

# What a stand-in brings along. The rest of a log describes the slot.
_OF_THE_RUN = ("planned_s", "floor_s", "logged_s", "resolution_s", "earliest_s", "comparable", "held_until_s")


class Replayed(NamedTuple):
    excess_s: Floats  # (cycles, events): the duration of the process into each, less its planned value
    log: Log  # the runs that it was drawn from, a row per cycle
    source_day: Indices


@dataclass(frozen=True, eq=False)
class Replay:
    assumed: Model  # as it was before the fit, for processes that the records do not show
    chains: Chains
    log: Log
    durations: Durations

    @classmethod
    def of(cls, model: Model, chains: Chains, log: Log, seed: int) -> Self:
        return cls(model, chains, log, estimate_durations(model, chains, log, np.random.default_rng(seed)))

    def refitted(self, days: Indices, seed: int) -> Self:
        return self.of(self.assumed, self.chains, self.log.on_days(days), seed)

    def whole_laps(self, days: Indices, least: int, most: int) -> int:
        """A number of cycles that replays each of the days equally often, unless that is over `most`."""
        recorded = int((np.isin(self.log.day, days) & ~self.log.spare).sum())
        return min(recorded * ceil(least / recorded), most)

    def draw(self, cycles: int, days: Indices, rng: np.random.Generator) -> Replayed:
        """Whole days from `days`, repeated if they are too few. What their records hide is drawn anew."""
        log = self.log.on_days(days)
        chosen, source_day = self._filled(log, _rows_of_days(log, cycles, rng), rng)
        imputed = impute(self.chains, self.durations.tables, chosen, rng)
        return Replayed(without_early_running(self.chains, chosen, imputed), chosen, source_day)

    def _filled(self, log: Log, rows: Indices, rng: np.random.Generator) -> tuple[Log, Indices]:
        """The rows, with another run of the same train, of the same day if possible, in each empty slot."""
        sources = np.column_stack([_stand_ins(log, rows, event, rng) for event in self.chains.first_events])
        cells = sources[:, self.chains.train], np.arange(len(self.chains.kind))
        return replace(log.rows(rows), **{name: getattr(log, name)[cells] for name in _OF_THE_RUN}), log.day[
            cells[0]
        ]


def _stand_ins(log: Log, rows: Indices, event: int, rng: np.random.Generator) -> Indices:
    """For each row, itself if the event's train ran in it, and else a row in which it did."""
    donors, empty = np.flatnonzero(log.present[:, event]), ~log.present[rows, event]
    sources = rows.copy()
    if len(donors):
        donor_days, days = log.day[donors], log.day[rows[empty]]
        first, end = np.searchsorted(donor_days, days), np.searchsorted(donor_days, days + 1)
        same_day = first < end
        sources[empty] = donors[
            rng.integers(np.where(same_day, first, 0), np.where(same_day, end, len(donors)))
        ]
    return sources


def _rows_of_days(log: Log, cycles: int, rng: np.random.Generator) -> Indices:
    """The cycles of days chosen evenly from the best to the worst, so that a few stand well for all."""
    rows = np.flatnonzero(~log.spare)
    _, first_rows, lengths = np.unique(log.day[rows], return_index=True, return_counts=True)
    delays_s = log.delay_s[rows]
    totals_s = np.add.reduceat(np.nansum(delays_s, axis=1), first_rows)
    counts = np.add.reduceat((~np.isnan(delays_s)).sum(axis=1), first_rows)
    by_delay = np.argsort(totals_s / np.maximum(counts, 1), kind="stable")

    laps, rest = divmod(cycles, len(rows))
    wanted = ceil(rest / lengths.mean())
    picks = by_delay[((np.arange(wanted) + rng.random()) * len(lengths) / max(wanted, 1)).astype(np.int64)]
    # The others follow, in case the picks are short days.
    others = rng.permutation(np.setdiff1d(by_delay, picks))
    days = np.concatenate([*(rng.permutation(by_delay) for _ in range(laps)), rng.permutation(picks), others])
    return np.concatenate([rows[first_rows[day] :][: lengths[day]] for day in days])[:cycles]
