"""Passengers' travel time, from the load on each run and dwell."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from railopt.maths.model.network import Floats, Mask, Network


@dataclass(frozen=True, eq=False)
class Loads:
    """The share of all trips that rides on each process, and that ends at each event.

    A trip counts from its planned departure, so waiting for a late train is travel time too.
    """

    riding: Floats
    alighting: Floats

    @classmethod
    def of(cls, network: Network, events: Mask | None = None) -> Self:
        """People alight where the load falls. With `events`, only runs and dwells that end there count."""
        processes, event_count = network.processes, len(network.events)
        carries = np.isin(processes.kind, ("run", "dwell"))
        if events is not None:
            carries &= events[processes.to_event]
        load = np.where(carries, processes.passengers, 0.0)
        arriving = np.bincount(processes.to_event[carries], load[carries], event_count)
        leaving = np.bincount(processes.from_event[carries], load[carries], event_count)
        alighting = np.maximum(arriving - leaving, 0.0)
        # On a circle line with a constant load nobody alights; a trip is then one round.
        trips = float(alighting.sum() or load.max(initial=0) or 1)
        return cls(load / trips, alighting / trips)

    def planned_s(self, durations_s: Floats) -> float:
        return float((self.riding * durations_s).sum())

    def realised_s(self, durations_s: Floats, mean_delays_s: Floats) -> float:
        return self.planned_s(durations_s) + float((self.alighting * mean_delays_s).sum())
