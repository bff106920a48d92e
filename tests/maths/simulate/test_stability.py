import numpy as np
import pytest

from railopt.maths.model.network import Network, Process
from railopt.maths.simulate.propagate import simulate
from railopt.maths.simulate.stability import critical_circuit, instability
from tests.maths.model.networks import event, exponential, one_train, shuttle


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


def warnings(network, disturbances_s):
    cycle_delay_s = simulate(network, network.events.time_s, disturbances_s).mean(axis=1)
    return [notice.message for notice in instability(network, disturbances_s, cycle_delay_s)]


def test_a_circuit_whose_minima_fit_but_whose_mean_disturbances_do_not_is_named():
    (message,) = warnings(shuttle(), np.tile([100.0, 0, 100, 0], (5, 1)))
    assert "The critical circuit is out, turn, back, again." in message
    assert "needs 3620 s of each 3600 s period" in message


def test_a_circuit_with_room_to_recover_is_stable():
    assert warnings(shuttle(), exponential(shuttle(), 500)) == []


def test_a_full_circuit_is_stable_only_if_nothing_varies():
    assert warnings(shuttle(), np.tile([90.0, 0, 90, 0], (100, 1))) == []
    assert len(warnings(shuttle(), np.tile([[0.0, 0, 0, 0], [180, 0, 180, 0]], (50, 1)))) == 1


def test_waiting_for_the_latest_of_several_trains_can_grow_although_each_circuit_fits():
    trains = [Process(f"r{train}", "run", 0, 0, cycle_offset=1, min_s=3500) for train in range(4)]
    network = Network.from_rows(3600, [event("hub", 0)], trains)

    (message,) = warnings(network, exponential(network, 400, mean_s=80))

    assert "unstable" in message


def test_a_history_that_gets_worse_is_not_an_unstable_timetable():
    disturbances_s = exponential(shuttle(), 400) * np.linspace(0, 1.2, 400)[:, np.newaxis]
    assert warnings(shuttle(), disturbances_s) == []
