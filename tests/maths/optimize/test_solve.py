from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from railopt.errors import InputError, RailoptError
from railopt.ingest.networks.disturbances import read_disturbances
from railopt.ingest.networks.read import read_network
from railopt.maths.model.network import DelayLimit, Network
from railopt.maths.model.verify import violations
from railopt.maths.optimize import optimizer
from railopt.maths.optimize.master import Master
from railopt.maths.optimize.solve import METHODS, optimize
from railopt.maths.simulate.evaluate import evaluate
from railopt.maths.simulate.propagate import simulate
from tests.maths.model.networks import event, exponential, one_train, shuttle

LATE_FIRST_RUN_S = np.array([[120.0, 0]])
LONG_TRAIN = one_train(runs=12)
LONG_TRAIN_DISTURBANCES_S = exponential(LONG_TRAIN, 1000)


def codes(solution):
    return [notice.code for notice in solution.notices]


def case(shared, name):
    network, _ = read_network(shared / "cases" / name)
    return network, read_disturbances(shared / "cases" / name / "disturbances.parquet", network)


@pytest.mark.parametrize(
    ("name", "reference_s", "optimum_s"),
    [("small", 99.74250, 81.91969), ("paper-size", 119.33187, 77.88780), ("swiss", 81.72568, 48.60313)],
)
def test_the_known_fractional_optima_are_reached(shared, name, reference_s, optimum_s):
    solution = optimize(*case(shared, name), step_s=0)
    assert solution.reference_mean_delay_s == pytest.approx(reference_s, abs=1e-5)
    assert solution.optimized_mean_delay_s == pytest.approx(optimum_s, rel=1e-4)
    assert solution.lower_bound_s <= optimum_s + 1e-5
    assert solution.notices == ()


@pytest.mark.parametrize(
    ("name", "best_s"), [("small", 89.14563), ("paper-size", 89.84527), ("swiss", 49.95758)]
)
def test_the_best_known_whole_minutes_are_proven_optimal(shared, name, best_s):
    solution = optimize(*case(shared, name))
    assert (solution.step_s, solution.optimality_gap) == (60, 0)
    assert solution.optimized_mean_delay_s == pytest.approx(best_s, abs=1e-5)


def test_a_protected_terminus_in_whole_minutes_gets_an_honest_gap(shared):
    network, disturbances_s = case(shared, "paper-size")
    terminus = max(network.events.station)
    network = replace(network, delay_limits=(DelayLimit(terminus, network.arrivals_at(terminus)),))

    solution = optimize(network, disturbances_s)

    assert 0 < solution.optimality_gap < 0.005
    assert codes(solution) == ["gap_not_reached"]


@pytest.mark.parametrize("method", METHODS)
def test_supplement_moves_to_where_the_disturbance_is(method):
    solution = optimize(one_train(), LATE_FIRST_RUN_S, method=method)
    assert solution.times_s.tolist() == [0, 660, 1200]
    assert (solution.reference_mean_delay_s, solution.optimized_mean_delay_s) == (30, 0)


def test_an_optimal_reference_is_left_as_it_is():
    solution = optimize(one_train(), np.array([[60.0, 60], [90, 90]]), step_s=0)
    assert solution.times_s.tolist() == [0, 600, 1200]


@pytest.mark.parametrize("max_shift_s", [180, np.inf])
def test_a_large_solve_makes_no_needless_common_shift(max_shift_s):
    network = one_train(runs=12, max_shift_s=max_shift_s)
    shifts_s = optimize(network, LONG_TRAIN_DISTURBANCES_S, step_s=0).times_s - network.events.time_s
    assert np.abs(shifts_s).max() > 30
    assert np.median(shifts_s) == pytest.approx(0, abs=1e-6)


def test_a_network_of_one_event_has_nothing_to_change():
    solution = optimize(Network.from_rows(3600, [event("alone", 60)], []), np.zeros((3, 0)))
    assert (solution.times_s.tolist(), solution.optimality_gap) == ([60], 0)


def test_a_network_with_nothing_measured_stays_and_says_so():
    solution = optimize(one_train().with_events(weight=np.zeros(3)), LATE_FIRST_RUN_S)
    assert (solution.times_s.tolist(), codes(solution)) == ([0, 600, 1200], ["nothing_measured"])


def test_a_reference_above_its_budget_is_mended_with_a_warning():
    solution = optimize(one_train(total_s=60), LATE_FIRST_RUN_S)
    assert solution.times_s.tolist() == [0, 600, 1140]
    assert codes(solution) == ["reference_infeasible"]
    assert "budget train uses 120 s, above its total of 60 s" in solution.notices[0].message


def test_a_reference_off_the_step_moves_onto_it_but_for_its_fixed_events():
    network = one_train().with_events(
        time_s=np.array([-10.0, 620, 1200]), max_shift_s=np.array([0.0, 60, 60])
    )
    solution = optimize(network, np.zeros((1, 2)), step_s=60)
    assert (solution.times_s.tolist(), codes(solution)) == ([-10, 600, 1200], ["reference_off_grid"])


@pytest.mark.parametrize("method", METHODS)
def test_with_whole_shifts_times_may_stay_off_the_step(method):
    network = replace(one_train().with_events(time_s=np.array([7.0, 612, 1217])), whole_shifts=True)
    solution = optimize(network, LATE_FIRST_RUN_S, step_s=60, method=method)
    assert (solution.times_s.tolist(), codes(solution)) == ([7, 672, 1217], [])
    assert violations(network, np.array([0.0, 600, 1200]), 60) != []


@pytest.mark.parametrize("method", METHODS)
def test_the_response_uses_up_its_share_of_added_time(method):
    """A minute moves to the first run, which then takes 15 s longer, and no supplement is left for that."""
    solution = optimize(one_train(), LATE_FIRST_RUN_S, method=method, response=0.25)
    assert (solution.times_s.tolist(), solution.optimized_mean_delay_s) == ([0, 660, 1200], 15)


def test_an_unstable_timetable_is_solved_and_flagged():
    solution = optimize(shuttle(), exponential(shuttle(), 200, mean_s=120))
    assert codes(solution) == ["unstable"]


@pytest.mark.parametrize("step_s", [0, 6])
def test_a_protected_terminus_gets_no_later_and_that_has_a_price(step_s):
    def terminus_delay_s(times_s):
        return simulate(LONG_TRAIN, times_s, LONG_TRAIN_DISTURBANCES_S)[:, -1].mean()

    protecting = replace(LONG_TRAIN, delay_limits=(DelayLimit("e12", LONG_TRAIN.arrivals_at("e12")),))
    free, protected = (
        optimize(network, LONG_TRAIN_DISTURBANCES_S, step_s=step_s) for network in (LONG_TRAIN, protecting)
    )

    reference_s = terminus_delay_s(LONG_TRAIN.events.time_s)
    assert terminus_delay_s(protected.times_s) <= reference_s + 1e-6 < terminus_delay_s(free.times_s)
    assert free.objective_s < protected.objective_s < protected.reference_mean_delay_s
    assert protected.optimality_gap < 1e-3


def test_a_weight_on_travel_time_gives_up_supplement_that_only_hides_delay():
    def travel(weight):
        times_s = optimize(LONG_TRAIN, LONG_TRAIN_DISTURBANCES_S, travel_time_weight=weight).times_s
        return evaluate(LONG_TRAIN, times_s, LONG_TRAIN_DISTURBANCES_S)

    punctual, quick = travel(0), travel(5)

    assert quick.planned_travel_s < punctual.planned_travel_s
    assert quick.realised_travel_s < punctual.realised_travel_s
    assert quick.mean_delay_s > punctual.mean_delay_s


def test_supplement_goes_where_few_passengers_ride():
    network = one_train().with_events(weight=np.zeros(3), max_shift_s=np.array([0.0, 180, 0]))
    network = network.with_processes(passengers=np.array([100.0, 10]))
    assert optimize(network, np.zeros((1, 2)), travel_time_weight=1).times_s.tolist() == [0, 540, 1200]


@pytest.mark.parametrize("total_s", [None, 360])
def test_out_of_time_the_result_is_feasible_and_says_how_far_it_may_be_off(total_s):
    network = one_train(runs=12, total_s=total_s)
    solution = optimize(network, LONG_TRAIN_DISTURBANCES_S, step_s=0, time_limit_s=0)
    optimum_s = optimize(network, LONG_TRAIN_DISTURBANCES_S, step_s=0).objective_s

    assert violations(network, solution.times_s) == []
    assert solution.lower_bound_s < optimum_s < solution.objective_s
    assert solution.optimality_gap == pytest.approx(1 - solution.lower_bound_s / solution.objective_s)
    assert "time_limit" in codes(solution)


def test_a_timetable_that_fails_verification_is_withheld(monkeypatch):
    monkeypatch.setattr(optimizer, "nearest_optimum", lambda _search, shifts: shifts + 10)
    with pytest.raises(RailoptError, match=r"failed verification .* event e0 moves 600 s"):
        optimize(one_train(), LATE_FIRST_RUN_S)


def test_a_bound_above_the_objective_is_an_error_and_no_proof(monkeypatch):
    solve_master = Master.solve
    monkeypatch.setattr(Master, "solve", lambda *arguments: (solve_master(*arguments)[0], 30.01))
    with pytest.raises(RailoptError, match=r"lower bound of 30\.010000 s lies above .* 30\.000000 s"):
        optimize(one_train(), LATE_FIRST_RUN_S)


def test_threads_give_the_same_bits():
    def bits(_):
        solution = optimize(LONG_TRAIN, LONG_TRAIN_DISTURBANCES_S, step_s=0)
        return solution.times_s.tobytes(), solution.lower_bound_s

    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(bits, range(8))) == {bits(None)}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"method": "cut"}, "Did you mean 'cuts'"),
        ({"gap": -1}, "the gap must"),
        ({"gap": np.nan}, "the gap must"),
        ({"time_limit_s": -1}, "the time limit must"),
        ({"travel_time_weight": -1}, "the travel time weight must"),
        ({"option": "passenger"}, "Did you mean 'passengers'"),
        ({"response": 1.5}, "the response is a share"),
        ({"response": np.nan}, "the response is a share"),
        ({"option": "few_changes", "method": "extensive"}, "no linear programme"),
        ({"option": "passengers", "travel_time_weight": 1}, "belongs to the option least_delay"),
    ],
)
def test_a_meaningless_option_is_refused(option, message):
    with pytest.raises(InputError, match=message):
        optimize(one_train(), LATE_FIRST_RUN_S, **option)


def test_the_full_model_refuses_a_size_that_would_take_hours():
    with pytest.raises(InputError, match="use cuts"):
        optimize(one_train(), np.zeros((700_000, 2)), method="extensive")
