import numpy as np
import pytest

from railopt.errors import InfeasibleError
from railopt.maths.model.network import NO_EVENT, Network, Process
from railopt.maths.simulate.propagate import Simulation, simulate
from tests.maths.model.networks import event, one_train, random_problem, shuttle
from tests.maths.simulate.plain import plain_delays_s


def delays_s(network, disturbances_s):
    return simulate(network, network.events.time_s, np.array(disturbances_s, dtype=float)).tolist()


def at_one_moment(*processes):
    return Network.from_rows(3600, [event(name, 0) for name in "abc"], processes)


@pytest.mark.parametrize("seed", range(100))
def test_the_compiled_pass_agrees_with_plain_python(seed):
    network, disturbances_s = random_problem(seed)
    times_s = network.events.time_s + np.random.default_rng(seed).uniform(-90, 90, len(network.events))
    expected_s = plain_delays_s(network, times_s, disturbances_s)
    assert simulate(network, times_s, disturbances_s) == pytest.approx(expected_s, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_over_more_cycles_than_run_side_by_side(seed):
    network, few_s = random_problem(seed)
    disturbances_s = few_s[np.random.default_rng(seed).integers(len(few_s), size=150)]
    expected_s = plain_delays_s(network, network.events.time_s, disturbances_s)
    assert simulate(network, network.events.time_s, disturbances_s) == pytest.approx(expected_s, abs=1e-7)


def test_one_long_delay_and_its_origin_are_carried_through_hundreds_of_cycles():
    """Each round of the shuttle makes up 180 s."""
    network, disturbances_s = shuttle(), np.zeros((400, 4))
    disturbances_s[0, 0] = 60 + 180 * 300
    found_s, origins = Simulation(network, disturbances_s).run(network.events.time_s, np.array([1, 3]))
    assert found_s[0].tolist() == [max(180 * (300 - cycle), 0) for cycle in range(400)]
    assert origins[1].tolist() == [0] * 300 + [3] * 100


def test_supplement_absorbs_delay_and_no_train_runs_early():
    assert delays_s(one_train(), [[200, 0], [0, 70], [-30, 0]]) == [[0, 140, 80], [0, 0, 10], [0, 0, 0]]


def test_a_turnaround_passes_the_disturbance_of_its_own_cycle_to_the_next():
    assert delays_s(shuttle(), [[0, 0, 0, 200], [0, 0, 0, 900]]) == [[0, 0, 0, 0], [140, 80, 80, 20]]


def test_an_event_takes_the_worst_of_its_entries_and_a_sync_passes_nothing():
    network = at_one_moment(
        Process("in", "entry", NO_EVENT, 0), Process("too", "entry", NO_EVENT, 0), Process("s", "sync", 0, 1)
    )
    assert delays_s(network, [[30, 50, 99]]) == [[50, 0, 0]]


def test_processes_of_no_length_go_by_dependency_and_not_by_listing():
    network = at_one_moment(Process("2nd", "dwell", 1, 0), Process("1st", "dwell", 2, 1))
    assert delays_s(network, [[5, 40]]) == [[45, 40, 0]]


@pytest.mark.parametrize("late", range(3))
def test_events_that_wait_for_each_other_in_no_time_share_their_delay(late):
    ring = [Process(f"p{start}", "connection", start, (start + 1) % 3) for start in range(3)]
    network = at_one_moment(*ring, Process("in", "entry", NO_EVENT, late))
    assert delays_s(network, [[0, 0, 0, 70]]) == [[70, 70, 70]]


def test_a_disturbed_ring_within_one_cycle_is_a_deadlock():
    network = at_one_moment(Process("there", "connection", 0, 1), Process("back", "connection", 1, 0))
    with pytest.raises(InfeasibleError, match=r"(there, back|back, there) form a circuit within one cycle"):
        delays_s(network, [[0, 0], [1, 0]])


def test_an_event_cannot_wait_for_its_own_future():
    with pytest.raises(InfeasibleError, match="own next cycle"):
        delays_s(at_one_moment(Process("p", "headway", 0, 0, cycle_offset=-1, min_s=-4000)), [[0]])
