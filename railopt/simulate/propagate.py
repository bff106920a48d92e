"""Delay as it spreads through the network, cycle after cycle."""

import numpy as np
from numpy.typing import NDArray

from railopt.model.network import Floats, Indices, Network
from railopt.model.validate import validate_disturbances
from railopt.simulate.compiled import compiled
from railopt.simulate.order import Order, visiting_order

Origins = NDArray[np.int32]
UNWATCHED = -1


def simulate(network: Network, times_s: Floats, disturbances_s: Floats) -> Floats:
    """The delay of every event in every cycle, as an array (cycles, events)."""
    simulation = Simulation(network, disturbances_s)
    delays_s, _ = simulation.run(times_s, np.arange(len(network.events)))
    return delays_s.T


class Simulation:
    """A network and its disturbances, ready to run one timetable after another."""

    def __init__(self, network: Network, disturbances_s: Floats) -> None:
        self.network = network
        self.disturbances_s = np.ascontiguousarray(disturbances_s, dtype=np.float64)
        validate_disturbances(network, self.disturbances_s)
        self.order = visiting_order(network, self.disturbances_s)
        self.cycles = len(self.disturbances_s)
        self.stages = self.cycles + int(self.order.lag.max())
        # A power of two, so that a mask finds a stage's row among the recent ones.
        self.recent_stages = 1 << int(self.order.stages_back.max(initial=0)).bit_length()

    def run(self, times_s: Floats, watched: Indices) -> tuple[Floats, Origins]:
        """The delays of the watched events and their origins, as arrays (watched, cycles).

        The origin of a delay is the event at whose planned time its chain of causes starts.
        """
        recent = (self.recent_stages, len(self.network.events))
        delays_s = np.empty((len(watched), self.cycles))
        origins = np.empty(delays_s.shape, dtype=np.int32)
        _propagate(
            self.order,
            self.stages,
            self.link_supplements_s(times_s),
            self.disturbances_s,
            self.rows_of(watched),
            np.empty(recent),
            np.empty(recent, dtype=np.int32),
            delays_s,
            origins,
        )
        return delays_s, origins

    def mean_delays_s(self, times_s: Floats) -> Floats:
        """The mean delay of each event over all cycles."""
        means_s: Floats = self.run(times_s, np.arange(len(self.network.events)))[0].mean(axis=1)
        return means_s

    def link_supplements_s(self, times_s: Floats) -> Floats:
        return self.network.supplements_s(times_s)[self.order.process]

    def rows_of(self, watched: Indices) -> Indices:
        """For each visit, the position of its event among the watched ones."""
        rows = np.full(len(self.network.events), UNWATCHED)
        rows[watched] = np.arange(len(watched))
        return rows[self.order.event]


@compiled
def _propagate(
    order: Order,
    stages: int,
    supplements_s: Floats,
    disturbances_s: Floats,
    rows: Indices,
    recent_delays_s: Floats,
    recent_origins: Origins,
    delays_s: Floats,
    origins: Origins,
) -> None:
    cycles = len(disturbances_s)
    mask = len(recent_delays_s) - 1
    for stage in range(stages):
        now = stage & mask
        for visit in range(len(order.event)):
            cycle = stage - order.lag[visit]
            if not 0 <= cycle < cycles:
                continue
            event = order.event[visit]
            recent_delays_s[now, event] = delay_s = 0.0
            recent_origins[now, event] = origin = event
            for link in range(order.first_link[visit], order.first_link[visit + 1]):
                from_cycle = cycle - order.cycle_offset[link]
                if 0 <= from_cycle < cycles:
                    then, from_event = (stage - order.stages_back[link]) & mask, order.from_event[link]
                    excess_s = disturbances_s[from_cycle, order.process[link]] - supplements_s[link]
                    passed_s = recent_delays_s[then, from_event] + excess_s
                    passed_origin = recent_origins[then, from_event]
                    origin = passed_origin if passed_s > delay_s else origin
                    delay_s = max(delay_s, passed_s)
            recent_delays_s[now, event] = delay_s
            recent_origins[now, event] = origin
            if rows[visit] != UNWATCHED:
                delays_s[rows[visit], cycle] = delay_s
                origins[rows[visit], cycle] = origin
