import numpy as np
import pytest

from railopt.experiments.paper import published
from railopt.experiments.paper.corridor_case import southbound_network, trips_of
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.verify import violations
from railopt.maths.optimize.solve import optimize


@pytest.fixture(scope="module")
def network():
    return southbound_network()


def test_the_reference_is_feasible_and_measured_at_the_papers_stations(network):
    measured = network.events.weight > 0
    assert violations(network, network.events.time_s) == []
    assert set(network.events.station[measured]) == {trip.destination for trip in published.TRIPS}
    assert set(network.events.kind[measured]) == {"arrival"}


def test_lines_800_and_900_have_the_disturbances_of_table_1_and_as_much_supplement(network):
    events, processes = network.events, network.processes
    quoted_s = {trip.destination: 60 * trip.disturbance for trip in published.TRIPS}
    trips = [
        trip for trip in trips_of(network) if events.line[processes.to_event[trip[0]]] in published.LINES
    ]
    assert len(trips) == 2 * 8
    for trip in trips:
        expected_s = pytest.approx(quoted_s[events.station[processes.to_event[trip[-1]]]], abs=0.4)
        assert processes.mean_disturbance_s[trip].sum() == expected_s
        assert network.supplements_s(events.time_s)[trip].sum() == expected_s


def test_only_overtaken_trains_have_supplement_in_their_dwells(network):
    padded = (network.processes.kind == "dwell") & (network.supplements_s(network.events.time_s) > 0)
    assert sorted(network.events.station[network.processes.to_event[padded]]) == sorted(
        2 * ["Ac", "Gdm", "Ht"]
    )


def test_lines_800_and_900_stay_half_an_hour_apart_up_to_sittard(network):
    times_s = optimize(network, draw_disturbances(network, 50, seed=1), step_s=0).times_s
    events = network.events
    first_s, second_s = (times_s[events.line == line] for line in published.LINES)
    assert (second_s - first_s)[:-2] % 3600 == pytest.approx(np.full(len(first_s) - 2, 1800))
    assert not np.allclose(first_s, events.time_s[events.line == "800"])
