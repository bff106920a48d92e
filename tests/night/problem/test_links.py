"""Which arrival a planner's connection or turnaround ties to which departure."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from railopt.config.rules import LinkRule
from railopt.errors import InputError
from railopt.ingest.schema import LINKS
from railopt.maths.model.network import NO_EVENT, Event, Network, Process
from railopt.night.day.stations import StationLabels
from railopt.night.problem.links import with_connection, with_turnaround
from railopt.night.problem.selection import Scope
from tests.night.evidence.logs import model_of
from tests.night.problem.railway import WEEKDAYS, as_timetable, prepare, process_values, service

DAY, HOURS = WEEKDAYS[:1], range(7, 12)


def hourly(**plans):
    return [service(line, plan, HOURS, DAY) for line, plan in plans.items()]


def linked(rules, services, stated=()):
    """`stated` are the timetable's own links: a kind, two trains without their hour, and a minimum."""
    links = [
        {
            "kind": kind,
            "from_train": f"{one}-{hour} {DAY[0]}",
            "to_train": f"{other}-{hour} {DAY[0]}",
            "min_s": min_s,
        }
        for kind, one, other, min_s in stated
        for hour in HOURS
    ]
    timetable = replace(as_timetable(pl.concat(services)), links=pl.DataFrame(links, LINKS))
    return prepare("A B C", timetable=timetable, toml=f"together = true\nreference_date = {DAY[0]}\n{rules}")[
        0
    ]


def pairs(problem, kind, column="planned_s"):
    """By the two lines, in minutes."""
    values = process_values(problem, kind, column).items()
    return {name[0] + name.split(" > ")[1][0]: value_s / 60 for name, value_s in values}


AT_B = hourly(
    F="A 0, B 10/11, C 20", G="C 4, B 14/15, A 24", H="A 20, B 30/31, C 40", J="A 40, B 50/51, C 60"
)


@pytest.mark.parametrize(
    ("choice", "waits"),
    [
        ("", {"FH": 21, "HJ": 21, "JF": 21}),
        ("from_trains = 'G',", {"GH": 17}),
        ("from_trains = 'F', from_direction = 'forward',", {"FG": 5}),
        ("to_direction = 'reverse',", {"FG": 5, "HG": 45, "JG": 25}),
    ],
)
def test_a_connection_is_to_the_next_other_train_and_by_default_in_the_same_direction(choice, waits):
    assert (
        pairs(linked(f"connections = [{{ station = 'B', {choice} min_s = 60 }}]", AT_B), "connection")
        == waits
    )


def test_a_connection_has_its_bounds_and_a_name_and_none_spans_the_night():
    problem = linked("connections = [{ station = 'B', from_trains = 'J', min_s = 60, max_s = 1500 }]", AT_B)

    model, own = problem.model, problem.model.network.processes.kind == "connection"
    assert (pairs(problem, "connection", "min_s"), pairs(problem, "connection", "max_s")) == (
        {"JF": 1},
        {"JF": 25},
    )
    assert model.holder[own].tolist() == ["connection at B from J A:40 to F A:00"] * (len(HOURS) - 1)


def test_a_train_does_not_connect_with_itself_or_with_one_a_whole_cycle_later():
    with pytest.raises(InputError, match="that make a connection"):
        linked("connections = [{ station = 'B', min_s = 60 }]", AT_B[:1])
    extra = service("X", "A 0, B 11/12, C 25", [6], DAY)
    rule = "hours = '06:00-12:00'\nconnections = [{ station = 'B', from_trains = 'X', min_s = 60 }]"
    with pytest.raises(InputError, match="that make a connection"):
        linked(rule, [AT_B[0], extra])


def turning(*rules, stated=(), **plans):
    listed = ", ".join(f"{{ station = 'C', {rule} }}" for rule in rules)
    return linked(f"turnarounds = [{listed}]", hourly(**plans), stated)


TWO_SETS = {"F": "A 0, B 10, C 20", "G": "A 5, C 25", "P": "C 40, A 60", "Q": "C 50, A 70"}


def test_trains_turn_first_in_first_out():
    problem = turning("min_s = 300", **TWO_SETS)

    assert pairs(problem, "turnaround") == {"FP": 20, "GQ": 25}
    assert pairs(problem, "turnaround", "max_s") == {"FP": np.inf, "GQ": np.inf}


@pytest.mark.parametrize(("min_s", "wait"), [(2400, 20), (2402, 80)])
def test_a_train_takes_a_departure_at_least_half_the_minimum_later(min_s, wait):
    problem = turning(f"min_s = {min_s}", F=TWO_SETS["F"], P=TWO_SETS["P"])

    assert pairs(problem, "turnaround") == {"FP": wait}
    assert (problem.model.network.processes.kind == "turnaround").sum() == len(HOURS) - wait // 60


def test_a_pair_that_the_timetable_shows_stays_and_takes_the_rules_minimum():
    stated = [("turnaround", "FA0", "QC50", 120)]
    problem = turning("min_s = 300", stated=stated, **TWO_SETS)

    assert pairs(problem, "turnaround") == {"FQ": 30, "GP": 15}
    assert pairs(problem, "turnaround", "min_s") == {"FQ": 5, "GP": 5}
    alone = turning("min_s = 300, from_trains = 'F'", stated=stated, **TWO_SETS)
    assert pairs(alone, "turnaround") == {"FQ": 30}


def test_a_train_that_goes_on_under_another_number_does_not_turn():
    services = hourly(F="A 0, B 10", T="B 12, C 22", G="A 20, B 30", P="B 50, A 60")
    problem = linked(
        "turnarounds = [{ station = 'B', min_s = 60 }]", services, [("through", "FA0", "TB12", None)]
    )

    assert pairs(problem, "turnaround") == {"GP": 20}


@pytest.mark.parametrize(
    ("later", "minima"),
    [
        ("from_trains = 'G', to_trains = 'Q'", {"FP": 5, "GQ": 10}),
        ("from_trains = 'F', to_trains = 'Q'", {"FQ": 10}),
    ],
)
def test_a_later_turnaround_frees_only_the_trains_that_it_pairs(later, minima):
    problem = turning("min_s = 300", f"min_s = 600, {later}", **TWO_SETS)

    assert pairs(problem, "turnaround", "min_s") == minima


def test_a_stop_rule_may_name_the_station_where_a_train_changes_its_number():
    services, stated = hourly(F="A 0, B 10", T="B 12, C 22"), [("through", "FA0", "TB12", None)]

    def with_rule(rule):
        return linked(f"processes = [{{ {rule} }}]", services, stated)

    for end in ("from_station", "to_station"):
        model = with_rule(f"kind = 'dwell', {end} = 'B', min_s = 90").model
        is_stop = np.strings.startswith(model.holder, "through") & (model.network.processes.kind != "sync")
        assert set(model.network.processes.min_s[is_stop]) == {90}
    for rule in (
        "kind = 'dwell', from_station = 'A', min_s = 90",
        "kind = 'dwell', from_station = 'B', max_s = 90",
        "kind = 'dwell', min_s = 90",
        "kind = 'run', from_station = 'B', to_station = 'A', min_s = 90",
    ):
        with pytest.raises(InputError, match="of the pattern matches"):
            with_rule(rule)


def test_a_later_turnaround_breaks_the_earlier_pairs_of_both_its_trains():
    problem = turning("min_s = 300", "min_s = 600, to_trains = 'P'", **TWO_SETS)

    # G comes in last, and so waits least for P. That leaves Q with no train set.
    assert pairs(problem, "turnaround", "min_s") == {"GP": 10}


def test_a_turnaround_leaves_the_runs_and_headways_of_its_trains():
    without, turned = (
        linked(rules, hourly(**TWO_SETS)) for rules in ("", "turnarounds = [{ station = 'C', min_s = 60 }]")
    )

    assert set(without.model.network.processes.id) < set(turned.model.network.processes.id)


SHUTTLE = Network.from_rows(
    3600,
    [
        Event("A out", "out", "S", "A", "departure", 0, 0, 0),
        Event("C in", "out", "S", "C", "arrival", 1200, 1, 0),
        Event("C out", "back", "S", "C", "departure", 2400, 0, 0),
        Event("A in", "back", "S", "A", "arrival", 3300, 1, 0),
    ],
    [
        Process("out", "run", 0, 1),
        Process("back", "run", 2, 3),
        Process("one", "entry", NO_EVENT, 0),
        Process("other", "entry", NO_EVENT, 2),
    ],
)


@pytest.mark.parametrize(
    ("apply", "station", "min_s", "cycles", "wait_s"),
    [
        (with_turnaround, "C", 2400, 0, 1200),
        (with_turnaround, "C", 2402, 1, 4800),
        (with_turnaround, "A", 60, 1, 300),
        (with_connection, "C", 60, 0, 1200),
        (with_connection, "A", 60, 1, 300),
    ],
)
def test_in_a_given_network_a_link_may_reach_into_the_next_cycle(apply, station, min_s, cycles, wait_s):
    model = replace(model_of(1), network=SHUTTLE)
    scope = Scope(model, "line", StationLabels({"A": (), "C": ()}))

    network = apply(model, scope, LinkRule(station=station, min_s=min_s)).network

    assert network.processes.cycle_offset[4:].tolist() == [cycles]
    assert network.durations_s(network.events.time_s)[4] == wait_s


def test_a_later_turnaround_leaves_a_pair_of_which_it_has_no_use_for_one_train():
    problem = turning("min_s = 300", "min_s = 600, to_trains = 'Q'", **TWO_SETS)

    assert pairs(problem, "turnaround", "min_s") == {"FP": 5, "GQ": 10}
