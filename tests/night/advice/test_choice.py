from dataclasses import replace
from datetime import date
from math import nan

import numpy as np
import polars as pl
import pytest

from railopt.config.settings import Settings
from railopt.maths.model.network import Budget, DelayLimit
from railopt.night.advice.choice import (
    Candidate,
    Choice,
    choose,
    dated,
    digests_of,
    times_of,
)
from railopt.night.advice.verdict import Trust, Verdict
from railopt.night.problem.memory import Advice, Digests, Memory
from railopt.night.problem.prepare import Problem
from tests.night.advice.cases import effects, model_of
from tests.night.evidence.cases import EARLY_SUPPLEMENT_S, EVERYWHERE, TRAIN
from tests.night.problem.railway import WEEKDAYS, as_timetable, prepare, service

TRUST = Trust(EVERYWHERE)
THEN, TODAY = date(2025, 1, 1), date(2025, 2, 1)


def option(name, felt_s, moved=10, reason=None, **figures):
    found = effects(cautious={"felt_s": felt_s, **figures}, moved=moved)
    return Candidate(name, EARLY_SUPPLEMENT_S, 0, found, [], Verdict(reason is None, reason))


def advised(*candidates, standing=None):
    chosen = choose(candidates, TRUST, standing).candidate
    return "standing" if chosen is standing is not None else chosen and chosen.option


def test_the_recommended_option_with_the_least_cautious_felt_time_is_advised():
    options = option("a", -10), option("b", -30), option("c", -90, reason="No."), option("more_time", -99)
    assert choose(options, TRUST) == (
        options[1],
        "No other recommended option saves passengers more felt time.",
    )


def test_an_option_with_no_rival_is_not_said_to_beat_one():
    options = option("a", -10), option("c", -90, reason="No.")
    assert choose(options, TRUST).reason == "It is the only recommended option."


@pytest.mark.parametrize(
    ("best_s", "simpler_s", "noise_s", "expected"),
    [
        (-40, -36, 0, "simple"),  # within a tenth
        (-40, -35.9, 0, "best"),
        (-5, -4, 0, "simple"),  # within a second
        (-5, -3.9, 0, "best"),
        (-40, -30, 10.1, "simple"),  # within chance
        (-40, -30, 9.9, "best"),
    ],
)
def test_a_simpler_option_wins_if_it_is_as_good_within_the_noise(best_s, simpler_s, noise_s, expected):
    assert (
        advised(option("best", best_s, felt_margin_s=noise_s), option("simple", simpler_s, moved=9))
        == expected
    )


def test_luck_that_two_options_share_is_no_noise_between_them():
    best, simple = option("best", -40, felt_margin_s=30), option("simple", -30, moved=9, felt_margin_s=30)
    assert advised(best, simple) == "best"


@pytest.mark.parametrize(("gain", "expected"), [(0.28, "simple"), (0.26, "best")])
def test_without_trips_mean_delay_decides(gain, expected):
    options = option("simple", nan, 9, gain=gain, passengers=0), option("best", nan, gain=0.3, passengers=0)
    assert advised(*options) == expected


def test_with_none_recommended_the_advice_is_to_keep_the_timetable_and_says_why():
    options = [option("a", 0, 0, "Same."), option("b", 2, reason="Bad."), option("c", 9, reason="Worse.")]
    assert choose(options, TRUST) == (None, "No option is recommended. The nearest is b: Bad.")
    assert choose(options[:1], TRUST) == (None, "Same.")
    assert choose(options, Trust(EVERYWHERE, ("No", "data."))) == (None, "No data.")
    assert choose([option("more_time", -9)], TRUST) == (None, "None of the listed options can be advised.")


def test_the_advice_names_the_parts_in_doubt():
    assert choose([option("a", -9)], Trust(EVERYWHERE, (), "Not B.")).reason.endswith("option. Not B.")


def test_options_with_one_timetable_go_by_the_name_few_changes():
    assert advised(option("passengers", -9), option("few_changes", -9)) == "few_changes"


def test_last_nights_timetable_stays_until_another_is_clearly_better_or_it_fails():
    standing = option("a", -37)
    assert advised(option("a", -40, moved=1), standing=standing) == "standing"
    assert advised(option("a", -40, moved=1), option("b", -42), standing=standing) == "b"
    assert advised(option("b", -9), standing=option("a", -37, reason="No.")) == "b"
    assert advised(option("b", -90, reason="No."), standing=standing) == "standing"


@pytest.mark.parametrize(
    ("last", "lapsed", "since", "why"),
    [
        (None, None, TODAY, None),
        ({}, None, THEN, "Then."),
        ({"digests": Digests("plan", "other")}, None, THEN, "Then."),
        ({"digests": Digests("other", "other")}, None, TODAY, "The reference timetable changed."),
        ({"digests": Digests("plan", "other"), "option": "b"}, None, TODAY, "The rules or aims changed."),
        ({"option": "b"}, "Bad.", TODAY, "The earlier timetable (b) is no longer recommended. Bad."),
        ({"shifts_s": np.ones(4)}, None, TODAY, "This one is clearly better than the earlier timetable (a)."),
        (
            {"option": None, "shifts_s": np.zeros(0)},
            None,
            TODAY,
            "This one is clearly better than today's timetable.",
        ),
    ],
)
def test_since_when_the_advice_has_stood_and_why_it_changed(last, lapsed, since, why):
    digests = Digests("plan", "rules")
    same = Advice("a", np.array([0, 100, 100, 0]), "Old.", THEN, "Then.", digests)
    memory = Memory(TODAY, None if last is None else replace(same, **last))
    advice = dated(Choice(option("a", -9), "New."), model_of(), digests, memory, lapsed)
    assert (advice.option, advice.shifts_s.tolist(), advice.reason) == ("a", [0, 100, 100, 0], "New.")
    assert (advice.since, advice.why_changed) == (since, why)


def test_keeping_the_timetable_has_a_date_too():
    digests = Digests("plan", "rules")
    first = dated(Choice(None, "No."), model_of(), digests, Memory(THEN), None)
    second = dated(Choice(None, "No."), model_of(), digests, Memory(TODAY, first), None)
    assert (second.option, len(second.shifts_s), second.since) == (None, 0, THEN)


def on_line(*others, plan="A 10, B 25/29, C 44", hours=range(7, 12), toml=""):
    timetable = as_timetable(pl.concat([service("R", plan, hours, WEEKDAYS[:1]), *others]))
    return prepare("A B C", timetable=timetable, toml=f"reference_date = {WEEKDAYS[0]}\n{toml}")[0]


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({"toml": "seed = 9"}, (True, True)),
        ({"hours": range(9, 14)}, (True, True)),
        ({"plan": "A 10, B 26/29, C 44"}, (False, True)),
        ({"toml": "lateness_weight = 2"}, (True, False)),
        ({"toml": "headway_s = 120"}, (True, False)),
        ({"toml": "protected = [{ station = 'C' }]"}, (True, False)),
    ],
)
def test_the_digests_tell_a_new_plan_from_new_rules(changes, same):
    before, after = digests_of(on_line()), digests_of(on_line(**changes))
    assert (after.plan == before.plan, after.rules == before.rules) == same


def test_a_table_of_minimum_times_is_a_rule(tmp_path):
    def digests(min_s):
        (tmp_path / "least.csv").write_text(f"from_station,to_station,min_s\nA,B,{min_s}\n")
        return digests_of(on_line(toml=f"minimum_times = '{tmp_path}/least.csv'"))

    assert digests(800) == digests(800) != digests(810)


@pytest.mark.parametrize(
    "network",
    [
        TRAIN.with_events(time_s=EARLY_SUPPLEMENT_S),
        TRAIN.with_processes(min_s=np.array([0.0, 590, 60, 610])),
        replace(TRAIN, budgets=(Budget("t", np.arange(1, 4), change_s=60),)),
        replace(TRAIN, delay_limits=(DelayLimit("C", np.array([3])),)),
    ],
)
def test_any_change_in_a_given_network_starts_afresh(network):
    before, again, after = (
        digests_of(Problem(model_of(each), Settings(), ())) for each in (TRAIN, TRAIN, network)
    )
    assert before == again != after


def test_the_advice_carries_over_to_a_day_with_an_extra_train_and_one_that_differs():
    odd = service("R", "A 10, B 25/28, C 44", [7], WEEKDAYS[:1])
    extra = service("X", "A 40, B 50/51, C 58", [8], WEEKDAYS[:1])
    then, now = on_line(), on_line(odd, extra, hours=range(8, 12))
    assert digests_of(then) == digests_of(now)

    def moved_s(model):
        events = model.network.events
        return events.time_s + 60 * (
            (events.line == "R") & (events.station == "B") & (events.kind == "arrival")
        )

    chosen = Choice(replace(option("a", -9), times_s=moved_s(then.model)), "")
    advice = dated(chosen, then.model, digests_of(then), Memory(), None)
    assert times_of(advice, now.model).tolist() == moved_s(now.model).tolist()


@pytest.mark.parametrize(("world", "hinted"), [("wary", True), ("cautious", False)])
def test_where_only_a_higher_response_stands_in_the_way_the_reason_says_so(world, hinted):
    risky = replace(
        option("a", -9, reason="Bad."), whole=effects(**{"wary": {"felt_s": 2}, world: {"felt_s": 2}})
    )
    assert choose([risky], TRUST).reason.endswith("set `response`.") is hinted
