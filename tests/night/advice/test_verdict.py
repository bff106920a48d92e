from dataclasses import replace
from math import nan

import numpy as np
import pytest

from railopt.night.advice.verdict import basis_notices, has_drifted, headroom_s, passes, trust_in, verdict
from railopt.night.evidence.own_plan import OwnPlan
from tests.night.advice.cases import EVENTS, basis, drift, effects, match

WEIGHTS = np.ones(EVENTS)
GOOD = effects()


def verdict_on(whole=GOOD, bases=None, trusted=None, option="passengers", conflicts=(), step_s=6, rivals=1):
    trust = trust_in(bases or [basis()], WEIGHTS)
    return verdict(option, trust, whole, trusted or whole, conflicts, step_s, rivals)


@pytest.mark.parametrize(
    ("found", "passed"),
    [
        (match((110, 0.529), (125, 0.574)), True),
        (match((90, 0.471), (75, 0.426)), True),
        (match((110.1, 0.5)), False),
        (match((89.9, 0.5)), False),
        (match((100, 0.531)), False),
        (match((100, 0.469)), False),
        (match(recombined=(125.1, 0.5)), False),
        (match(recombined=(100, 0.576)), False),
        (match((3, 0.5), (4.5, 0.5), observed=(2, 0.5)), True),
        (match((3.1, 0.5), (2, 0.5), observed=(2, 0.5)), False),
        (match((100, nan), (100, nan), observed=(100, nan)), True),
    ],
)
def test_the_backtest_allows_a_tenth_of_the_delay_and_three_points(found, passed):
    assert passes(found) is passed
    assert verdict_on(bases=[basis(backtest=found)]).recommended is passed


@pytest.mark.parametrize(
    ("recent_s", "chance_s", "drifted"),
    [(110, 0, False), (111, 0, True), (89, 5, True), (120, 10, False), (121, 10, True)],
)
def test_drift_is_over_a_tenth_and_over_twice_what_chance_does(recent_s, chance_s, drifted):
    assert has_drifted(drift(recent_s, chance_s)) is drifted


@pytest.mark.parametrize(
    ("changes", "reason", "notices"),
    [
        ({}, None, []),
        ({"assumed": 0.2}, None, [("assumed_disturbances", "note")]),
        ({"drift": drift(150)}, None, [("drift", "warning")]),
        ({"drift": drift(100)}, None, []),
        (
            {"assumed": 0.21},
            "Disturbances are assumed or configured, not fitted, for 21% of the running time.",
            [("assumed_disturbances", "warning")],
        ),
        (
            {"assumed": 1, "days": 0, "runs": 0, "backtest": False},
            "Disturbances are assumed, as there are no usable running records.",
            [("assumed_disturbances", "warning")],
        ),
        (
            {"days": 14},
            "Too little data: 50 run(s) on 14 day(s), where at least 50 runs on 15 days are needed.",
            [("little_data", "warning")],
        ),
        (
            {"runs": 1, "backtest": False},
            "Too little data: 1 run(s) on 15 day(s), where at least 50 runs on 15 days are needed.",
            [("little_data", "warning")],
        ),
        ({"backtest": False}, "There is no backtest, as the records show none of the measured events.", []),
        (
            {"backtest": match((50, 0.9), (60, 0.5))},
            "The backtest failed: the held-out days had a mean delay of 100 s and 50.0% punctuality, where"
            " the model gives 50 s and 90.0%, and 60 s with its runs recombined.",
            [("backtest_failed", "warning")],
        ),
    ],
)
def test_what_the_model_rests_on(changes, reason, notices):
    assert verdict_on(bases=[basis(**changes)]) == (reason is None, reason)
    assert [(each.code, each.level) for each in basis_notices([basis(**changes)])] == notices


def test_a_notice_stands_under_its_own_part():
    (notice,) = basis_notices([basis(), basis(name="branch reverse", drift=drift(150))])

    text = "Mean delay since 2025-03-01 is 150 s, against 100 s before."
    assert notice.message == f"{text} Set history_from to fit on recent days alone."
    assert notice.part == ("branch", "reverse")


@pytest.mark.parametrize(
    ("found", "reason"),
    [
        (effects(gain=0.011, gain_margin=0.1, felt_s=-5, felt_margin_s=4.9), None),
        (effects(gain=0.05, gain_margin=0.049, felt_s=0), None),
        (effects(felt_s=nan), None),
        (effects(wary={"felt_s": 0, "gain": 0.011}), None),
        (
            effects(wary={"gain": 0.009}),
            "It lowers mean delay by only 0.9 s if trains use up 60% of added time, so a small error of the"
            " fit would make it worse.",
        ),
        (effects(wary={"gain": -0.01}), "It raises mean delay by 1.0 s if trains use up 60% of added time."),
        (effects(plain={"felt_s": 0.5}), "It raises a trip's felt time by 0.5 s."),
        (effects(gain=-0.02, felt_s=3), "It raises mean delay by 2.0 s and a trip's felt time by 3.0 s."),
        (
            effects(cautious={"gain": -0.001}),
            "It raises mean delay by 0.1 s if trains use up 35% of added time.",
        ),
        (
            effects(wary={"felt_s": 0.1}),
            "It raises a trip's felt time by 0.1 s if trains use up 60% of added time.",
        ),
        (effects(moved=0), "No better timetable than the reference was found."),
    ],
)
def test_nothing_may_get_worse_or_nearly_so_even_with_a_higher_response(found, reason):
    assert verdict_on(found) == (reason is None, reason)


def test_the_headroom_is_half_a_second_or_from_one_to_five_hundredths_of_the_delay():
    assert [headroom_s(delay_s) for delay_s in (0, 4, 30, 200)] == [0, 0.2, 0.5, 2]


@pytest.mark.parametrize(
    "cautious",
    [{"gain": 0.05, "gain_margin": 0.051, "felt_s": -5, "felt_margin_s": 5.1}, {"gain": 0, "felt_s": 0}],
)
def test_something_must_get_clearly_better_even_with_the_response(cautious):
    assert verdict_on(effects(cautious=cautious)).reason.startswith("Neither mean delay nor felt time")


@pytest.mark.parametrize(
    "narrowly",
    [
        effects(gain=0.02, gain_margin=1, felt_s=-5, felt_margin_s=4),
        effects(gain=0.05, gain_margin=0.04, felt_s=0),
    ],
)
def test_the_best_of_five_needs_a_clearer_gain_than_one_alone(narrowly):
    assert [verdict_on(narrowly, rivals=rivals).recommended for rivals in (1, 5)] == [True, False]


@pytest.mark.parametrize(("step_s", "blamed"), [(29, False), (30, True)])
def test_a_coarse_step_is_named_when_nothing_moves(step_s, blamed):
    assert ("a smaller step_s" in verdict_on(effects(moved=0), step_s=step_s).reason) is blamed


def test_a_timetable_with_conflicts_or_free_budgets_is_never_recommended():
    found = verdict_on(effects(moved=0), conflicts=["A meets B.", "C meets D."])
    assert found.reason.startswith("The timetable has 2 conflict(s), the first of them: A meets B. No better")
    assert not verdict_on(conflicts=["A meets B."]).recommended
    assert not verdict_on(option="more_time").recommended
    assert verdict_on(effects(moved=0), option="more_time").reason.startswith("It sets the budgets aside")


def network_with_weak(events):
    return [basis(), basis(events, "branch reverse", days=3)]


def test_a_small_doubted_part_is_named_and_does_not_veto_the_network():
    found = verdict_on(bases=network_with_weak([0, 1]))
    assert found.recommended
    assert found.reason.startswith(
        "The model is in doubt for branch reverse, with 20% of the measured events."
    )
    assert trust_in(network_with_weak([0, 1]), WEIGHTS).events.tolist() == [False] * 2 + [True] * 8
    assert trust_in([basis()], WEIGHTS).events.all()


def test_a_larger_one_does_and_its_size_goes_by_weight():
    found = verdict_on(bases=[*network_with_weak([0, 1]), basis([2], "stub forward", assumed=1)])
    assert not found.recommended
    assert "30% of the measured events. branch reverse: Too little data" in found.reason
    assert trust_in(network_with_weak([0]), np.arange(10.0, 0, -1) ** 2).objections


def test_the_gain_must_stand_without_the_doubted_part():
    found = verdict_on(bases=network_with_weak([0]), trusted=effects(gain=-0.01))
    assert found == (
        False,
        "The gain rests on parts where the model is in doubt. Without them: It raises mean delay by 1.0 s.",
    )


def test_one_doubt_about_all_parts_is_said_once():
    found = verdict_on(bases=[basis(range(5), days=3), basis(range(5, 10), "line reverse", days=3)])
    assert found.reason.startswith("Too little data")


@pytest.mark.parametrize(("other", "name"), [({}, "reverse"), ({"assumed": 1}, "forward, reverse")])
def test_other_doubts_name_their_parts_and_in_one_corridor_by_direction(other, name):
    trust = trust_in([basis(range(3), **other), basis(range(3, 9), "line reverse", days=3)], WEIGHTS)
    assert trust.objections[0].startswith(f"The model is in doubt for {name}, with")
    assert trust.objections[1] == "reverse:"
    assert trust.events.tolist() == [not other] * 3 + [False] * 6 + [True]


def test_a_part_with_no_measured_event_is_in_doubt_as_a_whole():
    trust = trust_in([basis(range(5), days=3), basis(range(5, 10), "line reverse")], 0 * WEIGHTS)
    assert "100% of the measured events" in trust.objections[0]
    assert not trust_in([basis(days=3)], WEIGHTS).events.any()


@pytest.mark.parametrize(("simulated_s", "codes"), [(120, []), (121, ["backtest_failed"])])
def test_a_miss_of_the_own_plan_is_a_notice_and_an_objection(simulated_s, codes):
    found = [replace(basis(), own_plan=OwnPlan(20, 100, simulated_s, 0))]
    assert [each.code for each in basis_notices(found)] == codes
    assert verdict_on(bases=found).recommended is (not codes)


def test_a_saving_of_just_the_headroom_is_enough():
    wary = replace(GOOD.wary, proposal=GOOD.wary.reference._replace(mean_delay_s=99))
    assert verdict_on(GOOD._replace(wary=wary)).recommended


def test_punctuality_may_miss_by_just_three_points():
    assert passes(match((100, 0.03), (100, 0), observed=(100, 0)))


@pytest.mark.parametrize(
    ("recent_s", "is_replanned", "level"),
    [(50, True, "note"), (50, False, "warning"), (150, True, "warning")],
)
def test_less_delay_under_a_new_plan_is_no_warning(recent_s, is_replanned, level):
    found = drift(recent_s)._replace(is_replanned=is_replanned)
    assert [each.level for each in basis_notices([basis(drift=found)])] == [level]


@pytest.mark.parametrize(
    ("gain_margin", "felt_margin_s", "hinted"), [(0.19, 30, True), (0.3, 19, True), (0.21, 21, False)]
)
def test_where_only_hidden_minima_leave_a_doubt_the_reason_asks_for_them(gain_margin, felt_margin_s, hinted):
    found = effects(gain_margin=gain_margin, felt_margin_s=felt_margin_s)
    gain, felt_s = replace(found.cautious.gain, lean=-1), replace(found.cautious.felt_change_s, lean=99)
    found = found._replace(cautious=replace(found.cautious, gain=gain, felt_change_s=felt_s))
    assert verdict_on(found).reason.endswith("give their minimum_times.") is hinted
