"""The warning for a timetable whose delay grows from cycle to cycle."""

from collections.abc import Iterator

import numpy as np

from railopt.errors import some
from railopt.maths.model.network import Floats, Network
from railopt.maths.model.stability import Circuit, critical_circuit
from railopt.maths.simulate.propagate import simulate
from railopt.notices import Notice

_LEAST_CYCLES = 40
# Steady growth makes the last quarter of the cycles seven times as late as the first.
_GROWTH = 3


def instability(network: Network, disturbances_s: Floats, cycle_delay_s: Floats) -> Iterator[Notice]:
    """Warn if a circuit is overloaded on average, or if the mean delay of each cycle keeps growing anyway.

    The second happens because an event waits for the latest of several trains, not for their average.
    """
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
