import numpy as np

from railopt.maths.model.network import Network, Process
from railopt.maths.simulate.growth import instability
from railopt.maths.simulate.propagate import simulate
from tests.maths.model.networks import event, exponential, shuttle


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
