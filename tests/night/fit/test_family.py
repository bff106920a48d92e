import numpy as np
import pytest
from scipy.optimize import minimize

from railopt.night.fit.family import Belief, Sample, assumed, fit_sample
from railopt.night.fit.mixture import likeliest_mixtures

SHIFT_S = -50
DRAWS = {
    "exponential": lambda rng: rng.exponential(60, 2000),
    "mostly zero": lambda rng: rng.exponential(150, 2000) * (rng.random(2000) < 0.3),
    "Weibull": lambda rng: 70 * rng.weibull(1.7, 2000),
    "heavy-tailed": lambda rng: 100 * rng.pareto(3, 2000),
}


def sample_of(durations_s, seen_above_s):
    """Durations in whole seconds, of which those up to their own threshold show only that threshold."""
    limits_s = np.maximum(np.rint(durations_s), seen_above_s) + 0.5
    widths_s = np.where(np.rint(durations_s) <= seen_above_s, np.inf, 1.0)
    return Sample(limits_s[:, None], widths_s, np.ones(len(limits_s)))


def share_below(fitted, duration_s):
    return np.interp(duration_s, fitted.origin_s + np.arange(len(fitted.table)), fitted.table)


@pytest.mark.parametrize("family", DRAWS)
def test_recovers_each_family_although_many_durations_are_censored(family):
    rng = np.random.default_rng(0)
    durations_s = SHIFT_S + DRAWS[family](rng)
    fitted = fit_sample(sample_of(durations_s, -np.rint(rng.exponential(40, 2000))))
    for duration_s in (-55.5, -35.5, 0.5, 60.5, 240.5):
        assert share_below(fitted, duration_s) == pytest.approx((durations_s < duration_s).mean(), abs=0.04)
    assert fitted.quantile(0.01).value_s == pytest.approx(
        SHIFT_S + np.quantile(durations_s - SHIFT_S, 0.01), abs=4
    )


def test_a_few_impossible_durations_do_not_lower_the_minimum():
    durations_s = SHIFT_S + DRAWS["exponential"](np.random.default_rng(0))
    durations_s[:4] = -250
    assert fit_sample(sample_of(durations_s, -999)).quantile(0.01).value_s == pytest.approx(SHIFT_S, abs=3)


def test_a_process_that_was_always_in_time_is_in_doubt_and_may_need_all_of_it():
    fitted = fit_sample(sample_of(np.full(500, -40.0), 0)).expecting(Belief(-40, 25))
    assert fitted.quantile(0.01).doubt_s > 10
    assert fitted.slowest().quantile(0.01).value_s == pytest.approx(0, abs=1)


def test_a_stated_minimum_is_doubted_by_twice_its_doubt_and_no_more():
    fitted = fit_sample(sample_of(np.full(500, -40.0), 0)).expecting(Belief(-60, 10), is_stated=True)
    assert -60 <= fitted.slowest().quantile(0.01).value_s <= -40


@pytest.mark.parametrize("mean_s", [0, 10, 42, 130])
def test_an_assumption_keeps_its_mean(mean_s):
    fitted = assumed(SHIFT_S, mean_s)
    assert fitted.origin_s + 0.5 + (1 - fitted.table).sum() - 1 == pytest.approx(SHIFT_S + mean_s, abs=1)


def test_newton_reaches_the_optimum_that_a_general_solver_finds():
    rng = np.random.default_rng(3)
    shapes = 1 - np.exp(-np.arange(200)[:, None] / np.array([5.0, 20, 60]))
    above = rng.integers(1, 120, (30, 1))
    below = np.where(rng.random((30, 1)) < 0.5, 0, above - 1)
    counts, prior = rng.integers(1, 50, 30).astype(float), np.array([0.1, 0.3, 0.6])
    chances = (shapes[above] - shapes[below])[:, 0]

    def cost(logits):
        shares = np.exp(logits) / np.exp(logits).sum()
        return -(counts @ np.log(chances @ shares) + prior @ np.log(shares))

    (shares,), _ = likeliest_mixtures(shapes, np.array([0]), above, below, counts, prior)
    assert cost(np.log(shares)) == pytest.approx(minimize(cost, np.zeros(3)).fun, abs=1e-3)
