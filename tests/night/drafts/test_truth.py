import pytest

from benchmarks.truth.drafts import scores


def test_good_and_bad_drafts_are_judged_as_an_independent_simulation_operates_them():
    found = list(scores(seed=2, days=60, true_days=1000))
    assert min(each.true_gain for each in found) < -0.1 < 0.1 < max(each.true_gain for each in found)
    assert [each.gain for each in found] == pytest.approx([each.true_gain for each in found], abs=0.03)
