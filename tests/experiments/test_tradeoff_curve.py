from dataclasses import replace

import numpy as np
import pytest

from railopt.errors import InputError
from railopt.experiments.tradeoff import tradeoff_curve
from railopt.maths.model.network import DelayLimit
from railopt.maths.optimize.solve import optimize
from tests.maths.model.networks import exponential, one_train

NETWORK = one_train(runs=3)
DISTURBANCES_S = exponential(NETWORK, 200)


def test_more_supplement_lowers_delay_by_less_and_less():
    curve = tradeoff_curve(NETWORK, DISTURBANCES_S, scales=(0, 1, 2), step_s=0)
    none, present, double = (point.optimized_mean_delay_s for point in curve)

    assert [NETWORK.supplements_s(point.times_s).sum() for point in curve] == pytest.approx([0, 180, 360])
    assert none - present > present - double > 0
    assert present == optimize(NETWORK, DISTURBANCES_S, step_s=0).optimized_mean_delay_s


def test_a_budget_keeps_the_supplement_that_its_train_cannot_give_up():
    network = NETWORK.with_events(max_shift_s=np.array([0.0, 180, 180, 60]))
    (point,) = tradeoff_curve(network, DISTURBANCES_S, scales=(0,))
    assert network.supplements_s(point.times_s).sum() == 120


def test_a_point_at_which_a_protected_station_cannot_be_held_is_empty():
    network = replace(NETWORK, delay_limits=(DelayLimit("end", np.array([3])),))
    tight, present = tradeoff_curve(network, DISTURBANCES_S, scales=(0, 1))
    assert tight is None
    assert present is not None


def test_a_curve_needs_budgets_and_meaningful_scales():
    with pytest.raises(InputError, match="no budgets"):
        tradeoff_curve(replace(NETWORK, budgets=()), DISTURBANCES_S)
    with pytest.raises(InputError, match="not -1"):
        tradeoff_curve(NETWORK, DISTURBANCES_S, scales=(1, -1))
