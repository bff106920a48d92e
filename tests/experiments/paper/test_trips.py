import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from railopt.errors import InputError
from railopt.experiments.paper.trips import allocate_supplement, gain_interval


def exact_two_trip_delay(first, total):
    """The mean of both delays for exponential disturbances of mean 1, by integrating equation (1)."""
    second, late = total - first, math.exp(-first)
    # A first delay is again exponential, so the second trip then meets the sum of two exponentials.
    return (late + (1 - late) * math.exp(-second) + late * (2 + second) * math.exp(-second)) / 2


def test_two_trips_reach_the_optimum_of_the_closed_form():
    exact = minimize_scalar(exact_two_trip_delay, args=(2,), bounds=(0, 2))
    result = allocate_supplement([60, 60], 120)
    assert result.optimized.supplements_s == pytest.approx([60 * exact.x, 60 * (2 - exact.x)], abs=1)
    assert result.optimized.mean_delay_s == pytest.approx(60 * exact.fun, rel=0.02)
    assert result.gain_low < 1 - exact.fun / exact_two_trip_delay(1, 2) < result.gain_high


def test_with_only_the_terminus_weighted_all_supplement_goes_to_the_last_trip():
    result = allocate_supplement([60, 60], 60, weights=[0, 1], realisations=20_000)
    assert result.optimized.supplements_s == pytest.approx([0, 60], abs=0.5)
    assert result.optimized.mean_delay_s == pytest.approx(result.optimized.delays_s[-1])
    assert result.optimized.weighted_average_distance == pytest.approx(3 / 4, abs=0.01)


def test_the_baseline_follows_running_times_or_else_mean_disturbances():
    by_disturbance = allocate_supplement([10, 30], 100, realisations=100)
    by_running_time = allocate_supplement([10, 30], 100, running_times_s=[900, 600], realisations=100)
    assert by_disturbance.proportional.supplements_s == pytest.approx([25, 75])
    assert by_running_time.proportional.supplements_s == pytest.approx([60, 40])


def test_bounded_disturbances_can_be_absorbed_wholly():
    result = allocate_supplement(
        [10, 30], 80, running_times_s=[1, 1], distribution="uniform", realisations=5000
    )
    assert result.optimized.supplements_s == pytest.approx([20, 60], abs=0.1)
    assert result.gain == pytest.approx(1, abs=1e-3)


def test_no_supplement_leaves_the_disturbances_to_add_up():
    result = allocate_supplement([10, 30], 0, realisations=20_000)
    assert result.optimized.delays_s == pytest.approx([10, 40], rel=0.03)
    assert result.gain == pytest.approx(0)


@pytest.mark.parametrize(
    ("means_s", "total_s", "options", "message"),
    [
        ([], 60, {}, "at least one of the mean disturbances"),
        ([60, -1], 60, {}, "trip 2 has -1"),
        ([60, math.nan], 60, {}, "trip 2 has nan"),
        ([60, 60], -1, {}, "total supplement"),
        ([60, 60], 60, {"weights": [1]}, "2 trips need 2 weights, not 1"),
        ([60, 60], 60, {"weights": [0, 0]}, "at least one of the weights"),
        ([60, 60], 60, {"distribution": "normal"}, "^unknown distribution"),
        ([60, 60], 60, {"realisations": 0}, "realisations"),
        ([60, 60], 60, {"realisations": 10**12}, "limit"),
        ([60, 60], 60, {"seed": -1}, "seed"),
    ],
)
def test_unusable_input_is_explained(means_s, total_s, options, message):
    with pytest.raises(InputError, match=message):
        allocate_supplement(means_s, total_s, **options)


def test_the_interval_covers_the_true_gain_19_times_in_20():
    rng = np.random.default_rng(1)
    usual_s = rng.exponential(100, (2000, 200))
    intervals = map(gain_interval, usual_s, usual_s * rng.uniform(0.6, 1, usual_s.shape))
    assert 0.93 <= np.mean([low <= 0.2 <= high for _, low, high in intervals]) <= 0.96


def test_noise_that_both_allocations_share_cancels_and_no_delay_leaves_nothing_to_gain():
    usual_s = np.random.default_rng(1).exponential(100, 200)
    assert gain_interval(usual_s, 0.75 * usual_s) == pytest.approx((0.25, 0.25, 0.25))
    assert gain_interval(np.zeros(20), np.zeros(20)) == (0, 0, 0)
    assert np.isnan(gain_interval(np.zeros(20), np.ones(20))).all()
