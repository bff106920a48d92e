"""The six options as the night draws them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from railopt.errors import InfeasibleError, InputError
from railopt.maths.model.network import DelayLimit
from railopt.maths.model.travel import Demand, Trips
from railopt.maths.model.verify import violations
from railopt.maths.optimize.options import OPTIONS, Aims, Objective
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.solve import optimize, optimize_options
from railopt.maths.optimize.surface import CostSurface
from railopt.maths.simulate.propagate import Simulation
from tests.maths.model.networks import exponential, line, one_train, random_day, random_problem
from tests.maths.simulate.plain import plain_delays_s, plain_felt_s, plain_mean_delay_s


def shifts_s(network, disturbances_s, option="least_delay", aims=None, **keywords):
    solution = optimize_options(network, np.array(disturbances_s), [option], aims, **keywords)[option]
    return (solution.times_s - network.events.time_s).tolist()


def most_changes(network, times_s):
    changed = ~np.isclose(network.durations_s(times_s), network.durations_s(network.events.time_s))
    trains = network.events.train[network.processes.to_event[changed & network.processes.along_trains()]]
    return np.unique(trains, return_counts=True)[1].max(initial=0)


@pytest.mark.parametrize("step_s", [0, 6, 60])
@pytest.mark.parametrize("seed", range(12))
def test_each_option_keeps_its_promises_with_and_without_the_response(seed, step_s):
    network, disturbances_s = random_day(seed) if seed % 2 else random_problem(seed)
    events = network.events

    solutions = optimize_options(network, disturbances_s, step_s=step_s)

    def rise(plain, option, response):
        before, after = (
            plain(network, each, disturbances_s, response)
            for each in (events.time_s, solutions[option].times_s)
        )
        return after - before

    assert tuple(solutions) == OPTIONS
    for option, solution in solutions.items():
        assert (
            violations(
                replace(network, budgets=()) if option == "more_time" else network, solution.times_s, step_s
            )
            == []
        )
    for response in (0, 0.35):
        for option in ("passengers", "no_station_worse", "few_changes", "more_time"):
            assert rise(plain_mean_delay_s, option, response) <= 1e-5
            assert rise(plain_felt_s, option, response) <= 1e-5
        later_s = rise(plain_delays_s, "no_station_worse", response).mean(axis=0) * events.weight
        assert all(later_s[events.station == station].sum() <= 1e-5 for station in set(events.station))
    assert most_changes(network, solutions["few_changes"].times_s) <= 2


@pytest.mark.parametrize("step_s", [0, 60])
@pytest.mark.parametrize("option", ["least_delay", "passengers", "no_station_worse", "more_time"])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_and_most_of_the_exact_gain_is_won(seed, option, step_s):
    network, disturbances_s = random_day(seed)
    drawn = optimize_options(network, disturbances_s, [option], step_s=step_s)[option]
    exact = optimize(network, disturbances_s, step_s=step_s, option=option, method="extensive", gap=0)
    assert drawn.lower_bound_s - 1e-5 <= exact.objective_s <= drawn.objective_s + 1e-5
    assert drawn.objective_s <= 1.03 * exact.objective_s + 0.25  # what one change must gain


def test_the_trains_of_a_slot_share_their_cuts():
    network, disturbances_s = random_day(0, repeats=5)
    surface = CostSurface(
        Plan.of(network, 60), Objective.of(Simulation(network, disturbances_s), "passengers", Aims())
    )
    # Three arrivals, for each of two slots and for the fixed trains together.
    assert len(surface.cuts_at(np.zeros(len(surface.plan)))) == 9


@pytest.mark.parametrize("seed", range(5))
def test_few_changes_finds_the_best_two_places(seed):
    network = line("ABCDE").with_events(max_shift_s=np.array([0.0, *[120] * 7]))
    disturbances_s = exponential(network, 8, 1, seed) * np.random.default_rng(seed).choice([5, 150], 7)
    reference_s = network.events.time_s
    delay_s = plain_mean_delay_s(network, reference_s, disturbances_s)
    felt_s = [
        plain_felt_s(network, times_s, disturbances_s, 0.35)
        for moves_s in product(range(-120, 121, 60), repeat=4)
        if most_changes(network, times_s := reference_s + np.repeat([0, *moves_s], 2)[1:-1]) <= 2
        and not violations(network, times_s)
        and (not any(moves_s) or plain_mean_delay_s(network, times_s, disturbances_s, 0.35) <= 0.98 * delay_s)
    ]
    times_s = reference_s + shifts_s(network, disturbances_s, "few_changes")
    assert plain_felt_s(network, times_s, disturbances_s, 0.35) == pytest.approx(min(felt_s), abs=0.5)


def test_punctuality_saves_the_arrival_that_is_just_late_where_least_delay_serves_the_hopeless():
    """The budget has one minute. Train AB is always 200 s late, and CD 900 s and three times as heavy."""
    network = line("AB", "CD", supplement_s=0).with_events(weight=np.array([0.0, 1, 0, 3]))
    network = replace(network, budgets=(replace(network.budgets[0], processes=np.arange(2), change_s=60),))
    assert shifts_s(network, [[200.0, 900]], "punctuality") == [0, 60, 0, 0]
    assert shifts_s(network, [[200.0, 900]], "least_delay") == [0, 0, 0, 60]
    assert shifts_s(network, [[200.0, 900]], "punctuality", Aims(punctual_s=890)) == [0, 0, 0, 60]


def test_demand_decides_whose_trip_is_shortened():
    network = line("ABC").with_events(max_shift_s=np.array([0.0, 60, 60, 0]))
    for stations, shift_s in (("AB", -60), ("BC", 60)):
        aims = Aims(trips=Trips.of(network, demand=[Demand(*stations, 10)]))
        assert shifts_s(network, [[0.0, 0, 0]], "passengers", aims) == [0, shift_s, shift_s, 0]


def test_more_time_goes_beyond_the_budget():
    network = line("AB", supplement_s=0)
    assert shifts_s(network, [[78.0]], "passengers") == [0, 0]
    assert shifts_s(network, [[78.0]], "more_time") == [0, 120]


@pytest.mark.parametrize("margin_s", [0, 2])
def test_mean_delay_keeps_its_margin_below_the_reference(margin_s):
    """With lateness this cheap, supplement goes until the limit stops it, and no sooner."""
    network = line("ABCDEF")
    disturbances_s = exponential(network, 200) * np.array([2, 0, 0.2, 0, 2, 0, 0.2, 0, 0.2])
    aims = Aims(0, 1, margin_s=margin_s)
    solution = optimize_options(network, disturbances_s, ["passengers"], aims, step_s=1)["passengers"]
    assert margin_s <= solution.reference_mean_delay_s - solution.optimized_mean_delay_s < margin_s + 0.75


def test_of_equally_good_changes_the_smallest_is_made():
    network = line("ABC", supplement_s=150)
    assert shifts_s(network, [[230.0, 0, 0]], step_s=20) == [0, 80, 80, 0]


def test_a_train_keeps_its_first_departure_unless_moving_it_gains():
    network, late_first_s = line("ABCD"), [[120.0, 0, 0, 0, 60]]
    assert shifts_s(network, late_first_s) == [0, 60, 60, 0, 0, 0]
    held = network.with_events(max_shift_s=np.array([180.0, 0, 180, 180, 180, 180]))
    assert shifts_s(held, late_first_s) == [-60, 0, 0, -60, -60, -60]


@pytest.mark.parametrize(("cycles", "moved_s"), [(20, -60), (150, 0)])
def test_moving_a_first_departure_must_save_more_than_another_change(cycles, moved_s):
    """One train in so many loses a minute on the way to B, which is fixed. Leaving earlier saves it all."""
    network = line("ABC", supplement_s=0)
    network = replace(network.with_events(max_shift_s=np.array([180.0, 0, 180, 180])), budgets=())
    late_s = np.zeros((cycles, 3))
    late_s[0, 0] = 60
    assert shifts_s(network, late_s)[0] == moved_s


def test_a_change_too_small_to_measure_is_not_made():
    rarely_late_s = np.zeros((100, 2))
    rarely_late_s[0, 0] = 70
    assert optimize(one_train(), rarely_late_s, step_s=1).times_s[1] == 610
    assert shifts_s(one_train(), rarely_late_s, step_s=1) == [0, 0, 0]
    assert shifts_s(one_train(), rarely_late_s[:2], step_s=1) == [0, 10, 0]


@pytest.mark.parametrize(("first_min_s", "passing_shift_s"), [(500, -20), (594, -6)])
def test_a_passing_time_takes_its_share_of_a_change_as_far_as_its_minimum_allows(
    first_min_s, passing_shift_s
):
    """A minute leaves the 1,800 s from A to C, of which 600 s lie before B."""
    network = line("ABCD").with_events(
        time_s=np.array([0.0, 600, 600, 1800, 1860, 2460]),
        weight=np.array([0.0, 0, 0, 1, 0, 1]),
        max_shift_s=np.array([0.0, 60, 60, 60, 60, 0]),
    )
    network = network.with_processes(
        min_s=np.array([first_min_s, 0.0, 1100, 60, 600]), max_s=np.array([np.inf, 0, np.inf, 60, np.inf])
    )
    aims = Aims(trips=Trips.of(network, stops=network.events.station != "B"))
    moved_s = shifts_s(network, [[0.0, 0, 0, 0, 60]], aims=aims, step_s=1)
    assert moved_s == [0, passing_shift_s, passing_shift_s, -60, -60, 0]


def test_out_of_time_the_reference_is_kept():
    network = one_train(runs=12)
    disturbances_s = exponential(network, 200)
    solution = optimize_options(network, disturbances_s, time_limit_s=0)["least_delay"]
    assert solution.times_s.tolist() == network.events.time_s.tolist()
    assert [notice.code for notice in solution.notices] == ["time_limit"]
    assert any(shifts_s(network, disturbances_s))


def test_an_option_that_a_cut_budget_puts_out_of_reach_is_left_out():
    network, disturbances_s = line("ABC"), np.array([[60.0, 0, 60]])
    network = replace(network, budgets=(replace(network.budgets[0], change_s=-60),))
    assert list(optimize_options(network, disturbances_s)) == ["least_delay", "punctuality", "more_time"]
    with pytest.raises(InfeasibleError, match="the reference's mean delay"):
        optimize_options(network, disturbances_s, ["passengers"])
    with pytest.raises(InfeasibleError, match="protected station C"):
        optimize_options(replace(network, delay_limits=(DelayLimit("C", np.array([3])),)), disturbances_s)


@pytest.mark.parametrize("aim", [{"response": -0.1}, {"lateness_weight": np.nan}, {"punctual_s": 0}])
def test_a_meaningless_aim_is_refused(aim):
    with pytest.raises(InputError, match=r"response is a share|must be"):
        Aims(**aim)


def test_a_margin_that_is_out_of_reach_is_kept_in_part():
    network = line("ABCDEF")
    disturbances_s = exponential(network, 200) * np.array([2, 0, 0.2, 0, 2, 0, 0.2, 0, 0.2])
    least = optimize(network, disturbances_s, step_s=1)
    most_s = least.reference_mean_delay_s - least.optimized_mean_delay_s
    aims = Aims(0, 1, margin_s=1.1 * most_s)
    found = optimize_options(network, disturbances_s, ["passengers"], aims, step_s=1)["passengers"]
    assert 0.77 <= (found.reference_mean_delay_s - found.optimized_mean_delay_s) / most_s < 0.9
