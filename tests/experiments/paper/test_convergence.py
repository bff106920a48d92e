import numpy as np
import pytest

from railopt.experiments.paper.convergence import TOTAL_S, exact_optimum, expected_delay_s, study_convergence


def test_the_exact_optimum_is_unique_and_inside_as_the_theorems_ask():
    first_s, least_s = exact_optimum()
    others_s = [expected_delay_s(s) for s in np.arange(0, TOTAL_S + 1, 0.5) if s != first_s]
    assert 0 < first_s < TOTAL_S
    assert min(others_s) > least_s


def test_samples_come_to_give_the_exact_optimum_as_they_grow():
    small, large = study_convergence(sizes=(10, 3000)).steps
    assert small.exact_share < 0.7
    assert large.exact_share == 1
    # The error of a mean falls with the root of the sample's size.
    assert small.delay_error_s / large.delay_error_s == pytest.approx(300**0.5, rel=0.5)
