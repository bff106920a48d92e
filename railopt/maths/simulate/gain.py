"""The gain of one timetable over another, and how far simulation noise may have moved it."""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from railopt.maths.model.network import Floats

_BATCHES = 10


class Gain(NamedTuple):
    """`1 - optimized / reference` mean delay, with its 95% interval."""

    gain: float
    low: float
    high: float
    standard_error: float


def gain_interval(reference_delay_s: Floats, optimized_delay_s: Floats) -> Gain:
    """Compare the mean delays per cycle of two timetables under the same disturbances.

    Delay carries over from one cycle to the next, so the spread is taken between a few long batches of
    consecutive cycles. One cycle has no interval, and a reference with no delay leaves nothing to gain.
    """
    reference_s = float(reference_delay_s.sum())
    if reference_s == 0:
        return Gain(nan, nan, nan, nan) if optimized_delay_s.any() else Gain(0.0, 0.0, 0.0, 0.0)
    ratio = float(optimized_delay_s.sum()) / reference_s
    batches = min(len(reference_delay_s), _BATCHES)
    if batches < 2:
        return Gain(1 - ratio, nan, nan, nan)
    residuals_s = [
        batch.sum() for batch in np.array_split(optimized_delay_s - ratio * reference_delay_s, batches)
    ]
    standard_error = float(np.std(residuals_s, ddof=1)) * sqrt(batches) / reference_s
    margin = float(stdtrit(batches - 1, 0.975)) * standard_error
    return Gain(1 - ratio, 1 - ratio - margin, min(1 - ratio + margin, 1.0), standard_error)
