import numpy as np
import pytest

from railopt.maths.simulate.evaluate import evaluate, summarize, warm_up_cycles
from tests.maths.model.networks import exponential, one_train, shuttle

DELAYS_S = np.array([[500.0, 0, 180], [500, 179, 300]])


def summary(network, events=None):
    return summarize(network, network.events.time_s, DELAYS_S, events)


def test_delay_is_weighted_and_punctuality_counts_measured_arrivals():
    evaluation = summary(one_train().with_events(weight=np.array([1.0, 1, 2])))
    assert evaluation.cycle_delay_s.tolist() == [215, 319.75]
    assert evaluation.mean_delay_s == 267.375
    assert (evaluation.punctuality, evaluation.punctuality_5min) == (0.5, 0.75)
    assert (evaluation.planned_travel_s, evaluation.realised_travel_s) == (1200, 1440)


def test_a_mask_picks_one_station():
    evaluation = summary(one_train(), np.array([False, True, False]))
    assert (evaluation.mean_delay_s, evaluation.punctuality) == (89.5, 1)


def test_nothing_measured_is_not_reported_as_no_delay():
    evaluation = summary(one_train().with_events(weight=np.zeros(3)))
    assert np.isnan([evaluation.mean_delay_s, evaluation.punctuality]).all()


def test_independent_cycles_need_no_warm_up():
    assert warm_up_cycles(one_train(), exponential(one_train(), 100)) == 0


def test_the_punctual_start_is_left_out():
    network = shuttle()
    disturbances_s = np.tile([0.0, 0, 0, 160], (50, 1))  # Every cycle but the first starts 100 s late.

    assert warm_up_cycles(network, disturbances_s) == 1
    assert evaluate(network, network.events.time_s, disturbances_s).mean_delay_s == pytest.approx(45)


@pytest.mark.parametrize(("cycles", "left_out"), [(1, 0), (4, 0), (100, 20)])
def test_a_timetable_that_never_settles_loses_at_most_a_fifth_of_its_cycles(cycles, left_out):
    assert warm_up_cycles(shuttle(), np.full((cycles, 4), 100.0)) == left_out
