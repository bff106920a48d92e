import numpy as np
import pytest

from railopt.errors import InputError
from railopt.maths.model.network import Event, Network, Process
from railopt.maths.model.travel import Demand, Loads, Trips
from tests.maths.model.networks import line, one_train, shuttle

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


def rides(network, trips):
    station = network.events.station
    return sorted(zip(station[trips.origin] + station[trips.destination], trips.passengers, strict=True))


def test_every_stop_and_later_stop_make_a_trip_of_the_same_weight():
    network = line("ABC")
    trips = Trips.of(network)

    assert sorted(trips.planned_s(network.events.time_s)) == [600, 600, 1260]
    assert trips.share_at(trips.destination) == pytest.approx([0, 1 / 3, 0, 2 / 3])


def test_nobody_boards_or_alights_at_a_passing_point():
    network = line("ABCD")
    trips = Trips.of(network, stops=network.events.station != "B")
    assert rides(network, trips) == [("AC", 1), ("AD", 1), ("CD", 1)]


def test_demand_is_split_over_the_trains_that_serve_it():
    network = line("ABC", "AC")
    demand = [
        Demand("A", "C", 100),
        Demand("C", "A", 5),
        Demand("A", "C", 7, "AC"),
        Demand("A", "B", 1, "AC"),
        Demand("A", "X", 1),
    ]
    trips = Trips.of(network, demand=demand)
    assert (rides(network, trips), trips.unserved) == ([("AC", 50), ("AC", 57)], (1, 3, 4))
    with pytest.raises(InputError, match="from A to C must be a number, 0 or more"):
        Trips.of(network, demand=[Demand("A", "C", -1)])


def test_where_a_train_calls_twice_people_take_the_shorter_ride():
    network = line("ABAC")
    trips = Trips.of(network, demand=[Demand("A", "C", 10)])
    assert (trips.planned_s(network.events.time_s).tolist(), trips.passengers.tolist()) == ([600], [10])


def test_a_trip_on_a_ring_crosses_the_period_and_goes_round_once_at_most():
    kinds = ("departure", "arrival") * 2
    events = [
        Event(str(at), "t", "l", "ABBA"[at], kinds[at], (0, 600, 660, 3000)[at], 1, 0) for at in range(4)
    ]
    processes = [Process(str(at), ("run", "dwell")[at % 2], at, (at + 1) % 4, at // 3) for at in range(4)]
    network = Network.from_rows(3600, events, processes)
    assert sorted(Trips.of(network).planned_s(network.events.time_s)) == [600, 2340, 3000, 3540]
