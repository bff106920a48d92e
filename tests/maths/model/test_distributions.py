import math

import numpy as np
import pytest
from scipy import stats

from railopt.errors import InputError
from railopt.maths.model.distributions import draw_disturbances, parse_distribution
from railopt.maths.model.network import NO_EVENT, Event, Network, Process


def entries(*distributions):
    """A network with one entry per (text, mean)."""
    event = Event("e", "1", "L", "A", "arrival", 0, 1, 0)
    processes = [
        Process(f"p{number}", "entry", NO_EVENT, 0, mean_disturbance_s=mean_s, distribution=text)
        for number, (text, mean_s) in enumerate(distributions)
    ]
    return Network.from_rows(3600, [event], processes)


@pytest.mark.parametrize(
    ("text", "independent"),
    [
        ("exponential", stats.expon()),
        ("mostly_zero(0)", stats.expon()),
        ("uniform", stats.uniform(0, 2)),
        ("triangular", stats.triang(0, 0, 3)),
        ("weibull(1.5)", stats.weibull_min(1.5, scale=1 / math.gamma(1 + 1 / 1.5))),
    ],
)
def test_quantiles_match_scipy(text, independent):
    probabilities = np.linspace(0, 0.999, 50)
    assert parse_distribution(text).quantile(probabilities) == pytest.approx(independent.ppf(probabilities))


def test_each_process_gets_its_own_shape_and_mean():
    network = entries(
        ("weibull(0.8)", 30), ("uniform", 0), ("mostly_zero(0.8)", 60), ("empirical(0 10 50)", 40)
    )
    drawn_s = draw_disturbances(network, 200_000, seed=1)
    assert drawn_s.mean(axis=0) == pytest.approx([30, 0, 60, 40], rel=0.02)
    assert (drawn_s[:, 2] == 0).mean() == pytest.approx(0.8, abs=0.005)
    assert np.unique(drawn_s[:, 3]) == pytest.approx([0, 20, 100])
    assert abs(np.corrcoef(drawn_s[:, 0], drawn_s[:, 2])[0, 1]) < 0.01


def test_a_seed_fixes_the_sample_and_more_cycles_extend_it():
    network = entries(("exponential", 30), ("triangular", 10))
    sample_s = draw_disturbances(network, 20, seed=4)
    assert np.array_equal(draw_disturbances(network, 50, seed=4)[:20], sample_s)
    assert not np.array_equal(draw_disturbances(network, 20, seed=5), sample_s)


@pytest.mark.parametrize(
    "text",
    ["empirical(0 15 45)", " Empirical (0, 15, 45) ", "EMPIRICAL(45;0;15.0)", "empirical(0,15,45)"],
)
def test_case_and_separators_do_not_matter(text):
    assert parse_distribution(text).stated_mean_s == 20


@pytest.mark.parametrize("text", ["mostly-zero(0.5)", "Mostly zero (.5)"])
def test_mostly_zero_may_be_spelt_as_in_prose(text):
    assert parse_distribution(text).quantile(np.array([0.5, 0.75])) == pytest.approx([0, 2 * math.log(2)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("weibul(2)", "Did you mean 'weibull'"),
        ("", "cannot read"),
        ("weibull(2", "cannot read"),
        ("weibull", r"write it as weibull\(SHAPE\)"),
        ("weibull(1,5)", r"write it as weibull\(SHAPE\)"),
        ("weibull(0)", "at least 0.2"),
        ("weibull(nan)", "'nan' is not a number"),
        ("exponential(60)", "the mean is set apart"),
        ("mostly_zero(80)", "below 1"),
        ("empirical()", "list seconds"),
        ("empirical(0 0)", "not all 0"),
        ("empirical(5 -1)", "0 or more"),
        ("empirical(1,5; 2,5)", "decimals with a point"),
        ("empirical(1,5 2,5)", "decimals with a point"),
    ],
)
def test_a_faulty_text_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse_distribution(text)


def test_drawing_names_the_process_with_the_faulty_text():
    with pytest.raises(InputError, match="process p1: unknown distribution 'gauss'"):
        draw_disturbances(entries(("uniform", 5), ("gauss", 5)), 10, seed=1)
