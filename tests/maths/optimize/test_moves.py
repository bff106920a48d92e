import numpy as np
import pytest

from railopt.maths.optimize.chains import SlotChains
from railopt.maths.optimize.descent import Descent, Taste
from railopt.maths.optimize.moves import Moves
from railopt.maths.optimize.options import Aims, Objective
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.sketch import Wiring
from railopt.maths.optimize.surface import CostSurface
from railopt.maths.simulate.propagate import Simulation
from tests.maths.model.networks import line, random_day, random_problem
from tests.maths.simulate.plain import plain_delays_s


@pytest.mark.parametrize("punctual_s", [0, 60])
@pytest.mark.parametrize("seed", range(20))
def test_after_many_moves_made_and_taken_back_the_sketch_is_what_a_fresh_simulation_gives(seed, punctual_s):
    network, disturbances_s = random_problem(seed) if seed % 4 else random_day(seed)
    plan, simulation, rng = (
        Plan.of(network, 6),
        Simulation(network, disturbances_s),
        np.random.default_rng(seed),
    )
    chains = SlotChains.of(plan, passing=network.events.weight == 0)
    surface = CostSurface(plan, Objective.of(simulation, "no_station_worse", Aims()))
    descent = Descent(surface, chains, Wiring.of(plan, simulation), Taste(1, punctual_s=punctual_s))
    sketch = descent._sketch(np.zeros(len(plan)))
    first, last = (np.tile(ends, 5) for ends in chains.ranges())
    sizes = rng.integers(-9, 10, len(first)).astype(float)

    descent._try(sketch, Moves(first, last, sizes, np.full(len(first), -1e9), 0 * sizes), -3.0, 10**9)

    times_s = plan.times_s(sketch.shifts[1])
    assert plan.allows(sketch.shifts[1])
    assert sketch.realised_s[1].T - times_s == pytest.approx(
        plain_delays_s(network, times_s, disturbances_s, 0.35), abs=1e-6
    )
    fresh = descent._sketch(sketch.shifts[1])
    assert sketch.slack == pytest.approx(fresh.slack, abs=1e-6)
    assert sketch.changes.tolist() == fresh.changes.tolist()


def test_a_slot_that_keeps_a_station_above_its_limit_goes_back_alone(monkeypatch):
    """Both trains give a minute to their second run. That makes B later, but does no harm at Y."""
    monkeypatch.setattr(Descent, "_try", lambda *_: 0)  # No move mends it.
    network = line("ABC", "XYZ")
    plan, simulation = Plan.of(network, 60), Simulation(network, np.array([[60.0, 0, 0, 0, 0, 120]]))
    surface = CostSurface(plan, Objective.of(simulation, "no_station_worse", Aims(response=0)))
    descent = Descent(surface, SlotChains.of(plan, np.zeros(8, bool)), Wiring.of(plan, simulation), Taste())
    start = plan.shifts(network.events.time_s + np.array([0, -60, -60, 0] * 2))

    reached = descent.best([start], [], np.zeros(len(surface.limits)), deadline=np.inf)

    assert (plan.times_s(reached.shifts) - network.events.time_s).tolist() == [0, 0, 0, 0, 0, -60, -60, 0]


def test_of_equally_good_changes_the_descent_makes_the_smallest():
    network = line("ABC", supplement_s=150)
    plan, simulation = Plan.of(network, 20), Simulation(network, np.array([[230.0, 0, 0]]))
    surface = CostSurface(plan, Objective.of(simulation, "least_delay", Aims(response=0)))
    descent = Descent(
        surface, SlotChains.of(plan, np.zeros(4, bool)), Wiring.of(plan, simulation), Taste(0.25)
    )
    start = plan.shifts(network.events.time_s + np.array([0, 120, 120, 0]))

    reached = descent.best([start], [], np.zeros(0), deadline=np.inf)

    assert (plan.times_s(reached.shifts) - network.events.time_s).tolist() == [0, 80, 80, 0]
