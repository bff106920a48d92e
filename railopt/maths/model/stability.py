"""Whether the circuits of a network fit in its period."""

from dataclasses import dataclass

import numpy as np

from railopt.maths.model.graph import longest_paths
from railopt.maths.model.network import Floats, Indices, Network

# Keeps the search from finding the same circuit again, and lets it find one that fits exactly.
_LOAD_RESOLUTION = 1e-6


@dataclass(frozen=True, eq=False)
class Circuit:
    """Processes that lead from an event to the same event `cycles` later."""

    processes: Indices
    cycles: int
    needed_s: float  # per cycle: the minima and the mean disturbances
    load: float  # the share of the period that it needs; from 1, its delay grows without end


def critical_circuit(network: Network, mean_disturbances_s: Floats, least_load: float = 0) -> Circuit | None:
    """The circuit with the highest load, if any reaches `least_load`.

    The supplements round a circuit have the same sum in every timetable, so no shift changes its load.
    """
    processes = network.processes
    links = processes.passing_delay()
    needed_s = (processes.min_s + mean_disturbances_s)[links]
    offsets = processes.cycle_offset[links]
    critical, load = None, least_load - _LOAD_RESOLUTION
    while True:
        # Any start will do, but from the reference times few values have to rise.
        _, found = longest_paths(
            network.events.time_s,
            processes.from_event[links],
            processes.to_event[links],
            needed_s - load * network.period_s * offsets,
        )
        if found is None or (cycles := int(offsets[found].sum())) <= 0:
            return critical
        per_cycle_s = float(needed_s[found].sum()) / cycles
        critical = Circuit(
            np.roll(links[found], -found.argmin()), cycles, per_cycle_s, per_cycle_s / network.period_s
        )
        load = critical.load + _LOAD_RESOLUTION
