import numpy as np
import pytest

from railopt.maths.simulate.propagate import Simulation
from railopt.maths.simulate.slopes import NO_COLUMN, Slopes, StepSlopes, Watched
from tests.maths.model.networks import exponential, one_train, random_problem


def dense(slopes, columns):
    matrix = np.zeros((len(slopes.mean_delays_s), columns))
    matrix[slopes.row, slopes.column] = slopes.slope
    return matrix


def singly(events):
    return Watched(events, events, np.ones(len(events)))


def realised_s(simulation, times_s, response=0):
    return times_s + simulation.delays_s(times_s, response).mean(axis=0)


def assert_steps_match_simulation(network, disturbances_s, step_s, rising):
    simulation, events = Simulation(network, disturbances_s), np.arange(len(network.events))
    times_s = network.events.time_s.copy()
    slopes = StepSlopes(simulation, singly(events), step_s).at(times_s, events, rising)
    expected_s = times_s + slopes.mean_delays_s
    for column in rising:
        assert realised_s(simulation, times_s) == pytest.approx(expected_s, abs=1e-7)
        times_s[column] += step_s
        expected_s += dense(slopes, len(events))[:, column]
    assert realised_s(simulation, times_s) == pytest.approx(expected_s, abs=1e-7)


@pytest.mark.parametrize("response", [0, 0.4])
@pytest.mark.parametrize("seed", range(20))
def test_slopes_are_exact_nearby_and_never_overstate_the_delay_of_another_timetable(seed, response):
    network, disturbances_s = random_problem(seed)
    simulation, events = Simulation(network, disturbances_s), np.arange(len(network.events))
    rng, along = np.random.default_rng(seed), network.processes.along_trains()
    added_column = np.where(along, len(events) + np.cumsum(along) - 1, NO_COLUMN)
    times_s = network.events.time_s + rng.normal(0, 1, len(events)) * (seed % 2)

    def point(each_s):
        added_s = network.durations_s(each_s) - network.durations_s(network.events.time_s)
        return np.concatenate([each_s, np.maximum(added_s[along], 0)])

    slopes = Slopes(simulation, singly(events), events, added_column, response).at(times_s)

    matrix = dense(slopes, len(point(times_s)))
    assert matrix[:, events].sum(axis=1) == pytest.approx(1)
    for spread_s in (1e-4, 10, 100):
        other_s = times_s + rng.normal(0, spread_s, len(events))
        predicted_s = times_s + slopes.mean_delays_s + matrix @ (point(other_s) - point(times_s))
        short_s = realised_s(simulation, other_s, response) - predicted_s
        assert short_s.min() >= -1e-7
        assert short_s.max() <= 1e-7 or spread_s > 1 or not seed % 2  # The reference has ties.


@pytest.mark.parametrize("seed", range(20))
def test_step_slopes_are_what_raising_one_event_after_another_gives(seed):
    network, disturbances_s = random_problem(seed)
    rising = np.random.default_rng(seed).permutation(len(network.events))
    assert_steps_match_simulation(network, disturbances_s, 60, rising)


def test_step_slopes_make_room_for_any_number_of_origins():
    network = one_train(runs=70, supplement_s=1)
    assert_steps_match_simulation(network, exponential(network, 3, mean_s=0.1), 600, np.arange(71))
