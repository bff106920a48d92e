"""A few railways of `python -m benchmarks.truth`, held to its targets."""

import pytest

from benchmarks.truth.railway import random_railway
from benchmarks.truth.score import Truth


@pytest.mark.parametrize("seed", [3, 5, 10])
def test_wins_the_possible_gain_and_does_not_overstate_it(seed):
    truth = Truth(random_railway(seed), seed)
    for logging, least_share in (("seconds", 0.95), ("nearest", 0.85)):
        score = truth.trial(60, logging)
        assert score.share_won >= least_share
        assert score.overstatement <= 0.05
        assert score.recommended


def test_three_days_are_not_enough_to_recommend():
    assert not Truth(random_railway(5), 5).trial(3, "nearest").recommended


def test_does_not_cut_a_supplement_that_the_records_only_seem_to_show():
    """Most trains are exactly on time on a first run that has no supplement at all."""
    score = Truth(random_railway(11), 11).at_its_optimum().trial(60, "seconds")
    assert score.true_gain >= 0 or not score.recommended
