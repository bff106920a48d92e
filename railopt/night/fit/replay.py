"""Scenarios made of recorded days, so that a bad day stays a bad day for all of its trains."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from railopt.maths.model.network import Floats, Indices
from railopt.night.fit.chains import Chains
from railopt.night.fit.durations import Durations, estimate_durations
from railopt.night.fit.impute import impute, without_early_running
from railopt.night.fit.log import Log
from railopt.night.fit.stand_ins import StandIns
from railopt.night.problem.model import Model


class Replayed(NamedTuple):
    excess_s: Floats  # (rows, events): the duration of the process into each, less its planned value
    log: Log  # the runs that it was drawn from, a row per day
    source_day: Indices


@dataclass(frozen=True, eq=False)
class Replay:
    assumed: Model  # as it was before the fit, for processes that the records do not show
    chains: Chains
    log: Log
    durations: Durations

    @classmethod
    def of(cls, model: Model, chains: Chains, log: Log, seed: int, near: Durations | None = None) -> Self:
        durations = estimate_durations(model, chains, log, np.random.default_rng(seed), near)
        return cls(model, chains, log, durations)

    def whole_laps(self, days: Indices, least: int, most: int) -> int:
        """A number of cycles that replays each of the days equally often, unless that is over `most`."""
        recorded = int((np.isin(self.log.day, days) & ~self.log.spare).sum()) * self.assumed.cycles_per_row
        return min(recorded * ceil(least / recorded), most)

    @cached_property
    def _stand_ins(self) -> StandIns:
        return StandIns(self.assumed, self.chains, self.durations.pool)

    def draw(self, rows: int, days: Indices, rng: np.random.Generator) -> Replayed:
        """Whole days from `days`, repeated if they are too few. What their records hide is drawn anew."""
        log = self.log.on_days(days)
        chosen, source_day = self._stand_ins.filled(log, _rows_of_days(log, rows, rng), rng)
        imputed = impute(self.chains, self.durations.tables, chosen, rng)
        return Replayed(without_early_running(self.chains, chosen, imputed), chosen, source_day)


def _rows_of_days(log: Log, count: int, rng: np.random.Generator) -> Indices:
    """Days chosen evenly from the best to the worst, so that a few stand well for all."""
    rows = np.flatnonzero(~log.spare)
    delays_s = log.delay_s[rows]
    means_s = np.nansum(delays_s, axis=1) / np.maximum((~np.isnan(delays_s)).sum(axis=1), 1)
    by_delay = rows[np.argsort(means_s, kind="stable")]
    laps, rest = divmod(count, len(rows))
    picks = by_delay[((np.arange(rest) + rng.random()) * len(rows) / max(rest, 1)).astype(np.int64)]
    return np.concatenate([*(rng.permutation(by_delay) for _ in range(laps)), rng.permutation(picks)])
