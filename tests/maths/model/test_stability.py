import numpy as np
import pytest

from railopt.maths.model.network import Network, Process
from railopt.maths.model.stability import critical_circuit
from tests.maths.model.networks import event, one_train, shuttle


def test_the_load_counts_minima_and_mean_disturbances():
    circuit = critical_circuit(shuttle(), np.array([100.0, 0, 50, 0]))
    assert circuit.processes.tolist() == [0, 1, 2, 3]
    assert (circuit.cycles, circuit.needed_s) == (1, 3570)
    assert circuit.load == pytest.approx(3570 / 3600)


def test_the_critical_circuit_needs_most_per_cycle_and_not_most_in_all():
    processes = [
        Process("there", "run", 0, 1, min_s=1000),
        Process("two vehicles", "turnaround", 1, 0, cycle_offset=2, min_s=4000),
        Process("one vehicle", "turnaround", 1, 0, cycle_offset=1, min_s=1600),
        Process("plan only", "sync", 1, 0, cycle_offset=1, min_s=2600),
    ]
    network = Network.from_rows(3600, [event("a", 0), event("b", 1000)], processes)

    assert critical_circuit(network, np.zeros(4)).processes.tolist() == [0, 2]
    assert critical_circuit(network, np.array([0, 400.0, 0, 0])).processes.tolist() == [0, 1]


def test_there_is_none_without_a_circuit_or_below_the_least_load():
    assert critical_circuit(one_train(), np.zeros(2)) is None
    assert critical_circuit(shuttle(), np.zeros(4), least_load=1) is None
