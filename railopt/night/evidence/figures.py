"""Mean delay and punctuality of any set of events, from delays that are summed only once."""

from dataclasses import dataclass
from math import nan
from typing import NamedTuple, Self

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Indices, Mask, Network

_LATE_S = (180, 300)


class Figures(NamedTuple):
    """A figure is NaN where nothing that it averages is measured."""

    mean_delay_s: float
    punctuality: float  # the share of measured arrivals less than 3 minutes late
    punctuality_5min: float
    aimed_punctuality: float  # at the limit that the planner set


@dataclass(frozen=True, eq=False)
class EventSums:
    """Per event, over recorded or simulated days."""

    times: Floats  # how often it was measured
    delay_s: Floats
    punctual: Floats  # (limits, events)

    @classmethod
    def of(cls, delays_s: Floats, punctual_s: float = _LATE_S[0]) -> Self:
        """From delays (rows, events), NaN where not measured."""
        known = ~np.isnan(delays_s)
        # A delay of exactly the limit is late, whatever rounding errors it has gathered.
        below = {late_s: (delays_s < late_s - TOLERANCE_S).sum(axis=0) for late_s in {*_LATE_S, punctual_s}}
        punctual = np.array([below[late_s] for late_s in (*_LATE_S, punctual_s)])
        return cls(known.sum(axis=0), delays_s.sum(axis=0, where=known), punctual)

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.times + other.times, self.delay_s + other.delay_s, self.punctual + other.punctual
        )

    def scaled_to(self, times: Floats) -> Self:
        """As if each event had been measured `times` times."""
        scale = times / np.maximum(self.times, 1)
        return type(self)(self.times * scale, self.delay_s * scale, self.punctual * scale)

    def figures(self, network: Network, events: Indices) -> Figures:
        own = EventSums(self.times[events], self.delay_s[events], self.punctual[:, events])
        return figures_of(network, events, own)


def figures_of(network: Network, events: Indices, sums: EventSums) -> Figures:
    """From the sums of just these events."""
    weights, arrivals = network.events.weight[events], network.events.kind[events] == "arrival"
    return Figures(
        ratio((sums.delay_s * weights).sum(), (sums.times * weights).sum()),
        *(ratio(punctual[arrivals].sum(), sums.times[arrivals].sum()) for punctual in sums.punctual),
    )


def measured(network: Network, events: Mask) -> Indices:
    return np.flatnonzero(events & (network.events.weight > 0))


def by_station(network: Network, events: Indices) -> dict[str, Indices]:
    stations = network.events.station[events]
    return {station: events[stations == station] for station in dict.fromkeys(stations.tolist())}


def ratio(total: float, count: float) -> float:
    return float(total / count) if count > 0 else nan
