import numpy as np
import pytest

from railopt.maths.model.travel import Loads
from tests.maths.model.networks import one_train, shuttle

DELAYS_S = np.array([50.0, 10, 20])


def test_with_equal_loads_a_trip_runs_from_end_to_end():
    network = one_train()
    loads, durations_s = Loads.of(network), network.durations_s(network.events.time_s)
    assert loads.planned_s(durations_s) == 1200
    assert loads.realised_s(durations_s, DELAYS_S) == 1220


def test_people_alight_where_the_load_falls():
    network = one_train().with_processes(passengers=np.array([100.0, 25]))
    loads, durations_s = Loads.of(network), network.durations_s(network.events.time_s)
    assert loads.realised_s(durations_s, DELAYS_S) == pytest.approx(0.75 * 610 + 0.25 * 1220)


def test_a_turnaround_ends_the_trip_and_a_mask_picks_one_direction():
    network = shuttle()
    durations_s = network.durations_s(network.events.time_s + np.array([0, -60, 0, 0]))
    assert Loads.of(network).planned_s(durations_s) == 1530
    assert Loads.of(network, np.array([True, True, False, False])).planned_s(durations_s) == 1500
