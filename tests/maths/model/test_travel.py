import numpy as np
import pytest

from railopt.maths.model.travel import Journeys
from tests.maths.model.networks import one_train, shuttle

DELAYS_S = np.array([50.0, 10, 20])


def test_with_equal_loads_a_journey_runs_from_end_to_end():
    network = one_train()
    journeys, durations_s = Journeys.of(network), network.durations_s(network.events.time_s)
    assert journeys.planned_s(durations_s) == 1200
    assert journeys.realised_s(durations_s, DELAYS_S) == 1220


def test_people_alight_where_the_load_falls():
    network = one_train().with_processes(passengers=np.array([100.0, 25]))
    journeys, durations_s = Journeys.of(network), network.durations_s(network.events.time_s)
    assert journeys.realised_s(durations_s, DELAYS_S) == pytest.approx(0.75 * 610 + 0.25 * 1220)


def test_a_turnaround_ends_the_journey_and_a_mask_picks_one_direction():
    network = shuttle()
    durations_s = network.durations_s(network.events.time_s + np.array([0, -60, 0, 0]))
    assert Journeys.of(network).planned_s(durations_s) == 1530
    assert Journeys.of(network, np.array([True, True, False, False])).planned_s(durations_s) == 1500
