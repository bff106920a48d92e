"""Who shares a budget, and how large it is, after a planner's rules."""

from dataclasses import replace

import pytest

from railopt.config.rules import BudgetRule
from railopt.errors import InputError
from railopt.night.problem.budgets import Budgets
from railopt.night.problem.selection import Scope
from tests.night.problem.railway import WEEKDAYS, prepare, service

DAY, HOURS = WEEKDAYS[:1], range(7, 12)
SERVICES = [
    service(line, f"A {start}, B {start + 10}/{start + 11}, C {start + 20}", HOURS, DAY)
    for line, start in (("F", 0), ("G", 15), ("H", 30))
]


def budgets(rules, *others, services=SERVICES):
    """Each with its number of runs and dwells, its total and its change."""
    (problem,) = prepare("A B C", *services, *others, toml=f"together = true\nbudgets = [{rules}]")
    return {
        each.name: (len(each.processes), each.total_s, each.change_s)
        for each in problem.model.network.budgets
    }


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("{ trains = ['F', 'G'], pooled = true }", {"F+G (forward)": (6, None, 0), "H A:30": (3, None, 0)}),
        ("{ pooled = true }, { total_s = 500 }", {"all (forward)": (9, 500, 0)}),
        ("{ total_s = 5 }, { pooled = true, total_s = 500 }", {"all (forward)": (9, 500, 0)}),
        (
            "{ trains = ['F', 'G'], pooled = true, change_s = 40 },"
            "{ trains = 'H', change_s = 2 }, { pooled = true }",
            {"all (forward)": (9, None, 42)},
        ),
    ],
)
def test_a_pool_holds_the_runs_and_dwells_of_its_trains_and_their_changes_once(rules, expected):
    assert budgets(rules) == expected


def test_a_total_cannot_be_pooled_unless_the_pool_has_one():
    with pytest.raises(InputError, match="'G A:15' already has a total"):
        budgets("{ trains = 'G', total_s = 100 }, { pooled = true }")


def test_a_pool_is_for_one_direction_unless_it_is_for_both():
    back = service("F", "C 0, B 10/11, A 20", HOURS, DAY)

    assert budgets("{ pooled = true }", back) == {
        "all (forward)": (9, None, 0),
        "all (reverse)": (3, None, 0),
    }
    assert budgets("{ pooled = true, direction = 'both' }", back) == {"all (both)": (12, None, 0)}


@pytest.mark.parametrize(
    ("rule", "change_s"),
    [
        ("change_s = 0", [0]),
        ("change_s = 60", [60]),
        ("change_s = -60", [0]),
        ("total_s = 60", []),
        ("pooled = true", []),
    ],
)
def test_a_short_working_gets_no_longer_unless_its_slot_may(rule, change_s):
    short = service("F", "A 0, B 10", [12], DAY)
    found = budgets(f"{{ {rule} }}", short, services=SERVICES[:1])

    assert [own for own in found.values() if own[0] != 3] == [(1, None, each_s) for each_s in change_s]


def test_only_a_shorter_working_has_a_budget_of_its_own_and_on_its_own_runs():
    line = "A 0, B 10/11, C 20/21, D 30"
    (problem,) = prepare("A B C D", service("F", line, HOURS, DAY), service("F", line[:-9], [12], DAY))
    network = problem.model.network

    _, short = network.budgets

    assert network.events.station[network.processes.to_event[short.processes]].tolist() == ["B", "B", "C"]
    assert short.name == network.events.train[network.processes.to_event[short.processes[0]]]


def test_pools_of_two_corridors_with_one_name_are_numbered():
    back = service("F", "C 0, B 10/11, A 20", HOURS, DAY)
    (problem,) = prepare("A B C", *SERVICES, back, toml="together = true")
    model = problem.model
    forward, reverse = (replace(model, parts=(replace(part, direction="forward"),)) for part in model.parts)
    pools = Budgets(model)

    for each in forward, reverse:
        pools.apply(Scope(each, "test", labels=None), BudgetRule(pooled=True))

    assert [each.name for each in pools.model().network.budgets] == ["all (forward)", "all (forward) #2"]
