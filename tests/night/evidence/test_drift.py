from datetime import date
from math import nan

import numpy as np
from pytest import approx

from railopt.night.evidence.basis import drift
from tests.night.evidence.cases import TRAIN

MEASURED = np.array([1, 3])


def drift_of(days, at_b_s, at_c_s):
    delays_s = np.full((len(days), 4), 999.0)
    delays_s[:, 1], delays_s[:, 3] = at_b_s, at_c_s
    return drift(TRAIN, np.array(days), delays_s, MEASURED)


def test_the_last_28_days_stand_beside_the_rest():
    days = [0, 1, 2, 3, 4, 12, 13, 20, 21, 22, 40, 41]
    # Nothing was measured on the last day. A day's mean delay is 10 s at first, and then 65 s.
    found = drift_of(days, [40] * 6 + [200] * 5 + [nan], [0] * 6 + [20] * 5 + [nan])
    assert (found.recent_dates[0], found.recent_dates[-1]) == (date(1970, 1, 14), date(1970, 2, 10))
    assert (len(found.recent_dates), found.earlier_days) == (5, 6)
    assert (*found.earlier[:2], *found.recent[:2]) == approx((10, 1, 65, 0.5))
    assert found.chance_s == approx(np.std([10] * 6 + [65] * 5, ddof=1) * (1 / 5 + 1 / 6) ** 0.5)


def test_four_days_on_either_side_are_too_few():
    assert drift_of([0, 1, 2, 3, 50, 51, 52, 53, 54], 10, 10) is None
    assert drift_of([0, 1, 2, 3, 4, 51, 52, 53, 54], 10, 10) is None
    assert drift_of([0, 1], nan, nan) is None


def test_a_day_counts_by_the_weight_that_was_measured_on_it():
    found = drift_of([0, 1, 2, 3, 4, 50, 51, 52, 53, 54], [10] * 5 + [60] * 5, [nan] * 5 + [60] * 5)
    # The mean of all is 50 s. An earlier day weighs 1, and a recent one 4.
    assert found.chance_s == approx(np.std([-40] * 5 + [40] * 5, ddof=1) / 2.5 * (2 / 5) ** 0.5)
