from dataclasses import replace

import numpy as np
import pytest

from railopt.maths.model.network import DelayLimit
from railopt.maths.optimize.options import Aims, Objective
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.surface import CostSurface
from railopt.maths.simulate.propagate import Simulation
from tests.maths.model.networks import one_train


@pytest.mark.parametrize(
    ("limit_s", "times_s", "summed_s"),
    [(40, [0, 660, 1260, 1800], 110), (39, [0, 660, 1200, 1800], 130), (19, [0, 600, 1200, 1800], 190)],
)
def test_the_best_rounding_is_the_best_that_keeps_the_limits(limit_s, times_s, summed_s):
    """A minute more at the second stop saves delay there, but the mean at the end rises from 20 to 40 s."""
    network = replace(one_train(runs=3), delay_limits=(DelayLimit("end", np.array([3]), limit_s),))
    plan, simulation = Plan.of(network, 60), Simulation(network, np.array([[150.0, 30, 40], [0, 0, 40]]))
    surface = CostSurface(plan, Objective.of(simulation, "least_delay", Aims(response=0)))
    shifts = np.zeros(len(plan))
    shifts[plan.column[1:3]] = 0.7, 0.3

    best = surface.best_rounding(shifts, surface.cuts_at(shifts), surface.judge(0 * shifts))

    assert (plan.times_s(best.shifts).tolist(), best.value_s) == (times_s, pytest.approx(summed_s / 6))
