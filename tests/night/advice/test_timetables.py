from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from railopt.config.settings import Settings
from railopt.maths.model.network import DelayLimit
from railopt.maths.model.travel import Demand
from railopt.maths.optimize.options import OPTIONS, Aims
from railopt.night.advice.timetables import Drawer, aims_of
from railopt.notices import Notice
from tests.night.advice.cases import model_of
from tests.night.evidence.cases import AT_B, EARLY_SUPPLEMENT_S, REFERENCE_S, TRAIN, on_runs

ALWAYS_LATE = on_runs([100, 100])
FIXED_ENDS = TRAIN.with_events(max_shift_s=np.array([0.0, 300, 300, 0]))


def drawer_of(disturbances_s=ALWAYS_LATE, network=TRAIN, **settings):
    model, settings = model_of(network), Settings(**settings)
    return Drawer(model, settings, aims_of(model, settings, None)[0], disturbances_s)


def test_the_settings_know_the_solvers_options_and_reach_the_aims():
    assert Settings().options == OPTIONS
    aims, _ = aims_of(model_of(), Settings(response=0, lateness_weight=2, punctual_s=60), None)
    assert (aims.response, aims.lateness_weight, aims.punctual_s) == (0, 2, 60)
    assert aims_of(model_of(), Settings(), None)[0].response == 0.35
    assert len(set(aims.stations[AT_B])) == 2


def test_the_aim_is_drawn_up_beside_the_listed_options():
    assert list(drawer_of(options="passengers").timetables()) == ["least_delay", "passengers"]
    assert list(drawer_of(options="passengers", aim="passengers").roughly(ALWAYS_LATE)) == ["passengers"]


@pytest.mark.parametrize(("weight", "journey_s"), [(0, 1380), (2, 1310)])
def test_the_weight_of_travel_time_cuts_a_supplement_that_is_seldom_needed(weight, journey_s):
    """The second run takes 50 s longer on three days, and 120 s on one. A second of supplement between
    the two saves 3/16 s of mean delay and costs 3/4 s of travel time; one below 50 s costs nothing."""
    found = drawer_of(on_runs([0] * 4, [50, 50, 50, 120]), options="least_delay", travel_time_weight=weight)
    assert found.timetables()["least_delay"].times_s[3] == journey_s


@pytest.mark.parametrize(("response", "highest"), [(None, 0.6), (0.2, 0.2)])
def test_only_a_response_that_is_not_stated_is_doubted(response, highest):
    assert drawer_of(options="least_delay", response=response).highest_response == approx(highest)


@pytest.mark.parametrize(
    ("disturbance_s", "settings", "added_s"),
    [
        (100, {"response": 0.35}, 60),
        (100, {}, 30),  # With 60 s, mean delay would rise by 6 s at r = 0.6.
        (52, {}, 80),  # Both fall even at r = 0.6.
    ],
)
def test_an_option_that_would_harm_at_a_higher_response_is_drawn_up_for_that(
    disturbance_s, settings, added_s
):
    """The first run takes d s longer. Giving it x s more uses up a share r of them, so the delay at B is
    d - (1 - r) x, and that at C is d + r x - 120. Felt time falls until B is on time or C is late."""
    for option in ("passengers", "few_changes"):
        drawer = drawer_of(on_runs([disturbance_s] * 2), FIXED_ENDS, options=option, **settings)
        assert drawer.timetables()[option].times_s[1] == 600 + added_s


def test_passengers_stays_at_its_optimum_while_few_changes_gives_up_half_for_safety():
    found = drawer_of(network=FIXED_ENDS, options=["passengers", "few_changes"]).timetables()
    assert (found["passengers"].times_s[1], found["few_changes"].times_s[1]) == (660, 630)


def test_its_gap_is_then_to_the_bound_with_the_likely_response():
    # Above the minima, a trip is planned 80 s longer on average, and feels the delay at B and twice C's.
    # The bound lies at x = 20 / 0.35, where C is just on time.
    gap = drawer_of(network=FIXED_ENDS, options="passengers").timetables()["passengers"].optimality_gap
    assert gap == approx(1 - (80 + 100 - 0.65 * 20 / 0.35) / (80 + 100 - 0.65 * 30), abs=0.002)


def test_an_earlier_timetable_is_scored_against_tonights_bound():
    drawer = drawer_of(on_runs([200, 200]), options=["least_delay", "punctuality"])
    # With all of the supplement first, B and C are 80 s late. With the reference, 200 and 80 s.
    assert drawer.scored("least_delay", REFERENCE_S).optimality_gap == approx(1 - 80 / 110)
    assert drawer.scored("least_delay", drawer.optima["least_delay"].times_s).optimality_gap == approx(0)
    assert np.isnan(drawer.scored("punctuality", REFERENCE_S).optimality_gap)


@pytest.mark.parametrize(("limit_s", "broken"), [(96, 0), (95, 1)])
def test_an_earlier_timetable_may_pass_a_stations_limit_by_a_twentieth_but_no_minimum(limit_s, broken):
    protected = replace(TRAIN, delay_limits=(DelayLimit("B", np.array([1]), limit_s),))
    drawer = drawer_of(network=protected, options="least_delay")
    assert len(drawer.broken_rules("least_delay", REFERENCE_S)) == broken
    assert drawer.broken_rules("least_delay", EARLY_SUPPLEMENT_S) == []
    assert len(drawer.broken_rules("least_delay", np.array([0.0, 730, 790, 1380]))) == 1


def test_an_option_whose_limits_the_rules_exclude_is_left_out_with_a_notice():
    cut = replace(TRAIN, budgets=(replace(TRAIN.budgets[0], total_s=0),))
    drawer = drawer_of(network=cut, options="passengers")
    assert list(drawer.timetables()) == ["least_delay"]
    assert [each.code for each in drawer.notices()] == ["reference_infeasible", "option_left_out"]


@pytest.mark.parametrize(
    ("demand", "passengers", "levels"),
    [
        ([Demand("A", "C", 5), Demand("C", "A", 0)], [5], []),
        ([Demand("A", "C", 5), Demand("C", "A", 2)], [5], ["note"]),
        ([Demand("C", "A", 2)], [1, 1, 1], ["warning"]),
        ([], [1, 1, 1], ["warning"]),
    ],
)
def test_demand_that_no_train_serves_is_reported(demand, passengers, levels):
    aims, notices = aims_of(model_of(), Settings(), demand)
    assert (aims.trips.passengers.tolist(), [each.level for each in notices]) == (passengers, levels)


def with_added(added_s):
    return REFERENCE_S + np.array([0, added_s, added_s, 0])


@pytest.mark.parametrize(("added_s", "harms"), [(0, False), (9, True), (11, False), (40, False), (42, True)])
def test_a_timetable_may_harm_unless_it_saves_the_margin_at_the_highest_response(added_s, harms):
    """Mean delay changes by (3 max(0.6 x - 20, 0) - 0.4 x) / 4."""
    assert drawer_of(options="least_delay")._may_harm(with_added(added_s), 1) is harms


@pytest.mark.parametrize(
    ("added_s", "simpler_s", "worth_it"), [(31, 10, True), (29, 10, False), (1, None, True), (0, None, False)]
)
def test_a_safer_timetable_must_gain_and_be_nearer_the_optimum_than_few_changes(added_s, simpler_s, worth_it):
    safe_s = {"few_changes": with_added(simpler_s)} if simpler_s else {}
    drawer = drawer_of(options="least_delay")
    assert drawer._is_worth_its_safety("passengers", with_added(added_s), with_added(50), safe_s) is worth_it


@pytest.mark.parametrize(
    ("response", "possible", "highest"), [(0.1, 0.3, 0.55), (0.5, 0.3, 0.75), (0.9, 0, 1)]
)
def test_the_highest_response_is_a_quarter_above_what_is_possible_and_at_most_all(
    response, possible, highest
):
    drawer = Drawer(model_of(), Settings(options="least_delay"), Aims(response), ALWAYS_LATE, possible)
    assert drawer.highest_response == approx(highest)


def test_a_notice_of_one_option_alone_carries_its_name():
    drawer, common, own = drawer_of(options="passengers"), Notice("a", "All."), Notice("b", "Mine.")
    for option, notices in ("least_delay", (common,)), ("passengers", (common, own)):
        drawer.optima[option] = replace(drawer.optima[option], notices=notices)
    assert [each.message for each in drawer.notices()] == ["All.", "passengers: Mine."]


@pytest.mark.parametrize(
    ("overfit", "margin_s"),
    [({"least_delay": [0.2]}, 1), ({"passengers": [0.2, 0], "few_changes": [0.1]}, 6)],
)
def test_the_safe_timetable_allows_for_the_overfit_that_it_will_be_charged(overfit, margin_s):
    """Mean delay is 25 s, and twice the headroom 1 s."""
    drawer = drawer_of(network=FIXED_ENDS, options="passengers")
    drawer.timetables(overfit)
    assert drawer.made_safe["passengers"].margin_s == approx(margin_s)
