"""What the optimiser minimises, and the delay limits that it keeps."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from railopt.maths.model.network import Floats, Network
from railopt.maths.model.travel import Journeys
from railopt.maths.simulate.propagate import Simulation


@dataclass(frozen=True, eq=False)
class Objective:
    """The mean delay, plus a weight times the realised travel time above the minimum.

    That is a cost per second of each event's mean delay, and a cost per second of each supplement.
    """

    simulation: Simulation
    delay_costs: Floats
    supplement_costs: Floats
    reference_delays_s: Floats  # the mean of each event
    reference_cycle_delay_s: Floats  # the mean of each cycle
    limits_s: Floats  # per protected station

    @classmethod
    def of(cls, network: Network, disturbances_s: Floats, travel_time_weight: float) -> Self:
        simulation = Simulation(network, disturbances_s)
        journeys = Journeys.of(network)
        delays_s = simulation.delays_s(network.events.time_s)
        reference_delays_s = delays_s.mean(axis=0)
        return cls(
            simulation,
            network.weight_shares() + travel_time_weight * journeys.alighting,
            travel_time_weight * journeys.riding,
            reference_delays_s,
            delays_s.mean(axis=1),
            network.delay_limits_s(reference_delays_s),
        )

    def value_s(self, times_s: Floats, mean_delays_s: Floats) -> float:
        supplements_s = self.simulation.network.supplements_s(times_s)
        return total(self.delay_costs, mean_delays_s) + total(self.supplement_costs, supplements_s)


def total(costs: Floats, amounts: Floats) -> float:
    """A dot product that, unlike BLAS, gives the same bits on any number of threads."""
    return float(np.sum(costs * amounts))
