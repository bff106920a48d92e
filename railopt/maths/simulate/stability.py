"""Whether the circuits of a network fit in its period, and the warning if delay keeps growing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railopt.errors import some
from railopt.maths.model.graph import longest_paths
from railopt.maths.model.network import Floats, Indices, Network
from railopt.maths.simulate.propagate import simulate
from railopt.notices import Notice

# Keeps the search from finding the same circuit again, and lets it find one that fits exactly.
_LOAD_RESOLUTION = 1e-6
_LEAST_CYCLES = 40
# Steady growth makes the last quarter of the cycles seven times as late as the first.
_GROWTH = 3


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


def instability(network: Network, disturbances_s: Floats, cycle_delay_s: Floats) -> Iterator[Notice]:
    """Warn if a circuit is overloaded on average, or if the mean delay of each cycle keeps growing anyway.

    The second happens because an event waits for the latest of several trains, not for their average.
    """
    if not network.processes.cycle_offset.any():
        return
    means_s = disturbances_s.mean(axis=0)
    circuit = critical_circuit(network, means_s, least_load=1)
    if circuit is not None and (
        circuit.load > 1 + 1e-9 or np.ptp(disturbances_s[:, circuit.processes], axis=0).any()
    ):
        yield _warning(network, circuit)
    elif _grows(cycle_delay_s):
        # A sample whose worst days come last grows too, but not when it is run backwards.
        backwards_s = simulate(network, network.events.time_s, disturbances_s[::-1]).mean(axis=1)
        if _grows(backwards_s) and (circuit := critical_circuit(network, means_s)) is not None:
            yield _warning(network, circuit)


def _grows(cycle_delay_s: Floats) -> bool:
    if len(cycle_delay_s) < _LEAST_CYCLES:
        return False
    quarters_s = np.array([quarter.mean() for quarter in np.array_split(cycle_delay_s, 4)])
    return bool((np.diff(quarters_s) > 0).all() and quarters_s[-1] > _GROWTH * quarters_s[0])


def _warning(network: Network, circuit: Circuit) -> Notice:
    return Notice(
        "unstable",
        "the timetable is unstable: delay grows from cycle to cycle, so its mean depends on the number of "
        f"cycles. The critical circuit is {some(network.processes.id[circuit.processes], 30)}. With mean "
        f"disturbances it needs {circuit.needed_s:.0f} s of each {network.period_s:g} s period, and moving "
        "supplement cannot change that.",
    )
