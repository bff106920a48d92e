import numpy as np
import pytest

from railopt.maths.simulate.gain import gain_interval


def carried_over(rng, samples, cycles=500, share=0.8):
    """Noise in which each cycle keeps `share` of the one before."""
    noise = rng.normal(size=(samples, cycles))
    for cycle in range(1, cycles):
        noise[:, cycle] += share * noise[:, cycle - 1]
    return noise


def test_the_interval_covers_the_true_gain_although_cycles_are_dependent():
    """An interval that took the cycles as independent would cover about half."""
    rng = np.random.default_rng(1)
    reference_s = 100 + 10 * carried_over(rng, 1000)
    optimized_s = 0.8 * reference_s + 5 * carried_over(rng, 1000)

    intervals = map(gain_interval, reference_s, optimized_s)

    assert 0.92 <= np.mean([interval.low <= 0.2 <= interval.high for interval in intervals]) <= 0.97


def test_noise_that_both_timetables_share_cancels():
    reference_s = np.random.default_rng(1).exponential(100, 200)
    assert gain_interval(reference_s, 0.75 * reference_s) == pytest.approx((0.25, 0.25, 0.25, 0))


def test_one_cycle_gives_a_gain_but_no_interval():
    interval = gain_interval(np.array([100.0]), np.array([50.0]))
    assert interval.gain == 0.5
    assert np.isnan([interval.low, interval.high]).all()


def test_a_reference_with_no_delay_leaves_nothing_to_gain():
    assert gain_interval(np.zeros(20), np.zeros(20)) == (0, 0, 0, 0)
    assert np.isnan(gain_interval(np.zeros(20), np.ones(20)).gain)
