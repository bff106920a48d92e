"""What a solve returns."""

from dataclasses import dataclass

from railopt.maths.model.network import Floats
from railopt.notices import Notice


@dataclass(frozen=True, eq=False)
class Solution:
    """A verified timetable. All figures are on the disturbances that were optimised, over all cycles."""

    times_s: Floats
    step_s: float
    reference_mean_delay_s: float
    optimized_mean_delay_s: float
    objective_s: float  # the mean delay, plus travel time above the minimum times its weight
    lower_bound_s: float  # no timetable on this step has a lower objective
    optimality_gap: float  # the share of the objective that lies above the bound
    solve_s: float
    notices: tuple[Notice, ...]
