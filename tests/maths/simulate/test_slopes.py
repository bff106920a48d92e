import numpy as np
import pytest

from railopt.maths.simulate.propagate import Simulation
from railopt.maths.simulate.slopes import StepSlopes, delay_slopes
from tests.maths.model.networks import exponential, one_train, random_problem


def dense(slopes, columns):
    matrix = np.zeros((len(slopes.mean_delays_s), columns))
    matrix[slopes.row, slopes.column] = slopes.slope
    return matrix


def realised_s(simulation, times_s):
    return times_s + simulation.delays_s(times_s).mean(axis=0)


def assert_steps_match_simulation(network, disturbances_s, step_s, rising):
    simulation, events = Simulation(network, disturbances_s), np.arange(len(network.events))
    times_s = network.events.time_s.copy()
    slopes = StepSlopes(simulation, events, step_s).at(times_s, events, rising)
    expected_s = times_s + slopes.mean_delays_s
    for column in rising:
        assert realised_s(simulation, times_s) == pytest.approx(expected_s, abs=1e-7)
        times_s[column] += step_s
        expected_s += dense(slopes, len(events))[:, column]
    assert realised_s(simulation, times_s) == pytest.approx(expected_s, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_slopes_never_overstate_the_delay_of_another_timetable(seed):
    network, disturbances_s = random_problem(seed)
    simulation, events = Simulation(network, disturbances_s), np.arange(len(network.events))
    times_s = network.events.time_s
    slopes = delay_slopes(*simulation.run(times_s, events), events)

    assert dense(slopes, len(events)).sum(axis=1) == pytest.approx(1)
    for moves_s in np.random.default_rng(seed).normal(0, [[0.1], [10], [100]], (3, len(events))):
        predicted_s = times_s + slopes.mean_delays_s + dense(slopes, len(events)) @ moves_s
        assert (predicted_s <= realised_s(simulation, times_s + moves_s) + 1e-7).all()


@pytest.mark.parametrize("seed", range(20))
def test_step_slopes_are_what_raising_one_event_after_another_gives(seed):
    network, disturbances_s = random_problem(seed)
    rising = np.random.default_rng(seed).permutation(len(network.events))
    assert_steps_match_simulation(network, disturbances_s, 60, rising)


def test_step_slopes_make_room_for_any_number_of_origins():
    network = one_train(runs=70, supplement_s=1)
    assert_steps_match_simulation(network, exponential(network, 3, mean_s=0.1), 600, np.arange(71))
