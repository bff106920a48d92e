"""Mean delay and punctuality of recorded delays, day by day."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask, Network

_LATE_S = 180

Row = dict[str, Any]


class Figures(NamedTuple):
    mean_delay_s: float
    punctuality: float


@dataclass(frozen=True, eq=False)
class DailyDelays:
    """Sums over the measured times, as arrays (days, events)."""

    days: Indices
    times: Floats
    delay_s: Floats
    punctual: Floats

    @classmethod
    def of(cls, day: Indices, delays_s: Floats) -> Self:
        """From delays (rows, events), NaN where not measured."""
        order = np.argsort(day, kind="stable")
        days, firsts = np.unique(day[order], return_index=True)
        parts = ~np.isnan(delays_s), np.nan_to_num(delays_s), delays_s < _LATE_S
        return cls(days, *(np.add.reduceat(part[order].astype(np.float64), firsts) for part in parts))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def on(self, days: Mask) -> Self:
        return type(self)(self.days[days], self.times[days], self.delay_s[days], self.punctual[days])

    def at(self, events: Mask) -> Self:
        return type(self)(self.days, self.times * events, self.delay_s * events, self.punctual * events)

    def pooled(self, times: Floats) -> Self:
        """All days as one, scaled as if each event had been measured `times` times."""
        scale = times / np.maximum(self.times.sum(axis=0), 1)
        sums = (each.sum(axis=0, keepdims=True) * scale for each in (self.times, self.delay_s, self.punctual))
        return type(self)(self.days[:1], *sums)

    def figures(self, network: Network, events: Mask) -> Figures:
        weights = network.events.weight * events
        arrivals = (weights > 0) & (network.events.kind == "arrival")
        return Figures(
            _ratio((self.delay_s * weights).sum(), (self.times * weights).sum()),
            _ratio(self.punctual[:, arrivals].sum(), self.times[:, arrivals].sum()),
        )

    def spread_s(self, network: Network, events: Mask) -> float:
        """The standard deviation of a day's mean delay."""
        weights = network.events.weight * events
        totals_s, counts = (self.delay_s * weights).sum(axis=1), (self.times * weights).sum(axis=1)
        residuals_s = totals_s - _ratio(totals_s.sum(), counts.sum()) * counts
        return _ratio(residuals_s.std(ddof=1), counts.mean())


def _ratio(total: float, count: float) -> float:
    return float(total / count) if count > 0 else np.nan
