"""Which fixed trains are named, given what the solver says that each costs."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from railopt.maths.optimize.savings import Savings
from railopt.night.evidence import holdbacks as module
from railopt.night.evidence.holdbacks import holdback_notices, holdbacks
from tests.night.problem.railway import prepare, service

SLOTS = service("R", "A 10, B 25/29, C 44"), service("R", "C 10, B 25/29, A 44")
EXTRAS = service("X", "A 14, B 29", [9]), service("Y", "C 14, B 29", [12])


@pytest.fixture
def named(monkeypatch):
    def with_savings(forward_s, reverse_s, objective_s=10):
        def costs(network, disturbances_s, solution, groups, *, most, gap, time_limit_s):
            assert all((model.holder[own] == name).all() for name, own in groups.items())
            assert (sum(map(len, groups.values())), most, gap) == ((model.holder != "").sum(), 5, 1e-3)
            return Savings(dict(zip(groups, (forward_s, reverse_s), strict=True)), forward_s + reverse_s)

        monkeypatch.setattr(module, "constraint_costs", costs)
        model = prepare("A B C", *SLOTS, *EXTRAS, toml="together = true")[0].model
        return holdbacks(model, None, SimpleNamespace(objective_s=objective_s), 60)

    return with_savings


def test_each_stands_under_the_part_where_it_binds(named):
    found = named(3, 2)

    assert [(each.part.direction, each.kind, each.saved_s) for each in found] == [
        ("forward", "all", 5),
        ("forward", "train", 3),
        ("reverse", "train", 2),
    ]
    (notice,) = holdback_notices(found)
    assert notice.message.endswith(
        f"5.0 s more could be saved. These cost most: {found[1].name}, 3.0 s, {found[2].name}, 2.0 s."
    )


@pytest.mark.parametrize(("objective_s", "least_s"), [(10, 0.05), (500, 1)])
def test_a_cost_within_the_solvers_gap_is_not_named(named, objective_s, least_s):
    found = named(1.01 * least_s, least_s, objective_s)

    assert [each.saved_s for each in found[1:]] == [1.01 * least_s]
    assert holdback_notices(found) and not holdback_notices(found[:1])


def test_with_no_train_outside_the_slots_nothing_is_solved():
    model = prepare("A B C", service("R", "A 10, B 25/29, C 44", range(7, 19)))[0].model

    assert holdbacks(model, None, None, 60) == []


def test_a_notice_names_the_three_dearest():
    found = [
        module.Holdback(None, kind, name, 1)
        for kind, name in zip(["all", *["train"] * 5], "-VWXYZ", strict=True)
    ]

    (notice,) = holdback_notices(found)

    assert [name in notice.message.partition(":")[2] for name in "VWXYZ"] == [True] * 3 + [False] * 2


def test_a_link_that_touches_no_part_stands_under_the_first(monkeypatch):
    monkeypatch.setattr(
        module, "constraint_costs", lambda *given, **_: Savings(dict.fromkeys(given[3], 1), 2)
    )
    model = prepare("A B C", *SLOTS, *EXTRAS, toml="together = true")[0].model
    model = replace(model, parts=tuple(replace(part, events=part.events & False) for part in model.parts))

    found = holdbacks(model, None, SimpleNamespace(objective_s=10), 60)

    assert [each.part.direction for each in found] == ["forward"] * 3
