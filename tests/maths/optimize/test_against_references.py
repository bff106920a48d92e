"""The cutting planes against the paper's full model and against brute force, on random networks."""

from itertools import product

import mip
import numpy as np
import pytest

from railopt.errors import InfeasibleError
from railopt.maths.model.verify import violations
from railopt.maths.optimize import cbc, master
from railopt.maths.optimize.extensive import full_model
from railopt.maths.optimize.options import Aims, Objective
from railopt.maths.optimize.solve import optimize
from railopt.maths.simulate.propagate import Simulation
from tests.maths.model.networks import random_day, random_problem, with_random_conflicts, with_random_limits
from tests.maths.simulate.plain import plain_felt_s, plain_mean_delay_s

VARIANTS = {
    "plain": lambda _seed, network: network,
    "limits": with_random_limits,
    "conflicts": with_random_conflicts,
}


def solved(network, disturbances_s, **options):
    try:
        return optimize(network, disturbances_s, gap=1e-7, **options)
    except InfeasibleError:
        return None


@pytest.mark.parametrize("step_s", [0, 60])
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(30))
def test_both_methods_reach_the_same_optimum(seed, variant, step_s):
    network, disturbances_s = random_problem(seed)
    network = VARIANTS[variant](seed, network)
    options = {"step_s": step_s, "travel_time_weight": 0.3 if seed % 3 == 0 else 0}

    by_cuts = solved(network, disturbances_s, **options)
    in_full = solved(network, disturbances_s, method="extensive", **options)

    assert (by_cuts is None) == (in_full is None)
    assert by_cuts is not None or variant != "plain"
    for solution in filter(None, (by_cuts, in_full)):
        assert solution.objective_s == pytest.approx(in_full.lower_bound_s, abs=1e-4)
        assert solution.lower_bound_s == pytest.approx(in_full.objective_s, abs=1e-4)
        plain_s = plain_mean_delay_s(network, solution.times_s, disturbances_s)
        assert solution.optimized_mean_delay_s == pytest.approx(plain_s, abs=1e-6)


@pytest.mark.parametrize("step_s", [0, 60])
@pytest.mark.parametrize("option", ["least_delay", "passengers", "no_station_worse", "more_time"])
@pytest.mark.parametrize("seed", range(16))
def test_both_methods_agree_on_every_linear_option(seed, option, step_s, monkeypatch):
    if seed >= 8:  # These are solved in the way of a large problem.
        monkeypatch.setattr(master, "_MANY_WATCHED", 0)
    network, disturbances_s = random_day(seed) if seed % 4 == 0 else random_problem(seed)
    response, reference_s = (0.35, 0.35, 0)[seed % 3], network.events.time_s

    by_cuts, in_full = (
        solved(network, disturbances_s, step_s=step_s, option=option, response=response, method=method)
        for method in ("cuts", "extensive")
    )

    assert by_cuts.objective_s == pytest.approx(in_full.lower_bound_s, abs=1e-4)
    assert by_cuts.lower_bound_s == pytest.approx(in_full.objective_s, abs=1e-4)
    plain = plain_felt_s if option in ("passengers", "more_time") else plain_mean_delay_s
    before_s, after_s = (
        plain(network, times_s, disturbances_s, response) for times_s in (reference_s, by_cuts.times_s)
    )
    simulation = Simulation(network, disturbances_s)
    cost = Objective.of(simulation, option, by_cuts.aims).cost
    at_reference_s = cost.at(0 * reference_s, simulation.reference_delays_s.mean(axis=0))
    assert by_cuts.objective_s - at_reference_s == pytest.approx(after_s - before_s, abs=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_whole_minutes_are_the_best_and_nearest_of_all_timetables(seed):
    network, disturbances_s = random_problem(seed, trains=2, stops=2 + seed % 2, cycles=4)
    movable = np.arange(len(network.events)) < 6
    network = network.with_events(max_shift_s=np.where(movable, 60.0, 0))
    reference_s = network.events.time_s
    scores = []
    for moves_s in product(*([-60, 0, 60] if may_move else [0] for may_move in movable)):
        if not violations(network, reference_s + moves_s):
            delay_s = plain_mean_delay_s(network, reference_s + moves_s, disturbances_s)
            scores.append((round(delay_s, 6), np.abs(moves_s).sum()))

    solution = optimize(network, disturbances_s, gap=0)

    assert (solution.optimized_mean_delay_s, np.abs(solution.times_s - reference_s).sum()) == pytest.approx(
        min(scores), abs=1e-5
    )
    assert solution.optimality_gap == 0


@pytest.mark.parametrize("seed", range(40))
def test_no_equally_good_fractional_timetable_moves_less(seed):
    network, disturbances_s = random_problem(seed)
    solution = optimize(network, disturbances_s, step_s=0)
    model, times = full_model(
        network,
        disturbances_s,
        Objective.of(Simulation(network, disturbances_s), "least_delay", Aims(response=0)),
        step_s=0,
    )
    if network.events.weight.any():
        model.add_constr(model.objective <= solution.objective_s + 1e-9)
    moves = [model.add_var() for _ in times]
    for move, time, reference_s in zip(moves, times, network.events.time_s, strict=True):
        model.add_constr(move >= time - reference_s)
        model.add_constr(move >= reference_s - time)
    model.objective = mip.xsum(moves)

    cbc.run(model, relax=True)

    assert np.abs(solution.times_s - network.events.time_s).sum() == pytest.approx(
        model.objective_value, abs=0.05
    )
