from dataclasses import replace

import numpy as np
import pytest

from railopt.experiments.proportional import proportional_supplements_s, proportional_times_s
from railopt.ingest.networks.read import read_network
from railopt.maths.model.network import NO_EVENT, Budget, Event, Network, Process
from railopt.maths.model.verify import violations

ALL = np.arange(3)


def one_train(budgets=(), start_s=0, wrapped=False):
    """Runs of 600 and 1200 s around a dwell of 60 s, with supplements of 0, 60 and 180 s."""
    times_s = start_s + np.array([0, 600, 720, 2100 - 3600 * wrapped])
    events = [
        Event(str(number), "1", "L", station, kind, time_s, 1, 600 if number else 0)
        for number, (station, kind, time_s) in enumerate(
            zip("ABBC", ["departure", "arrival"] * 2, times_s, strict=True)
        )
    ]
    processes = [
        Process("A-B", "run", 0, 1, min_s=600),
        Process("B", "dwell", 1, 2, min_s=60),
        Process("B-C", "run", 2, 3, int(wrapped), min_s=1200),
        Process("entry", "entry", NO_EVENT, 0),
    ]
    return Network.from_rows(3600, events, processes, budgets)


def supplements_s(network, step_s=0):
    times_s = proportional_times_s(network, step_s)
    assert violations(network, times_s, step_s) == []
    return network.supplements_s(times_s)[ALL]


@pytest.mark.parametrize("budgets", [(), [Budget("train", ALL)]])
def test_runs_share_their_supplement_by_running_time_and_dwells_keep_theirs(budgets):
    assert supplements_s(one_train(budgets)) == pytest.approx([60, 60, 120], abs=0.01)


def test_a_run_may_cross_the_end_of_the_cycle():
    network = one_train([Budget("train", ALL)], start_s=2400, wrapped=True)
    assert supplements_s(network) == pytest.approx([60, 60, 120], abs=0.01)


def test_a_changed_total_is_what_the_runs_share():
    assert supplements_s(one_train([Budget("train", ALL, 360)])) == pytest.approx([100, 60, 200], abs=0.01)


def test_on_a_step_the_nearest_split_is_taken():
    assert supplements_s(one_train([Budget("train", ALL, 360)]), step_s=60) == pytest.approx([120, 60, 180])


def test_constraints_go_before_proportions():
    network = one_train([Budget("train", ALL)]).with_processes(max_s=np.array([620, 120, 2000, np.inf]))
    assert supplements_s(network)[0] == pytest.approx(20, abs=0.05)


def test_a_run_in_two_budgets_follows_the_smaller():
    network = replace(one_train(), budgets=(Budget("last", ALL[2:], 30), Budget("train", ALL)))
    assert proportional_supplements_s(network)[ALL] == pytest.approx([60, 60, 30])


@pytest.mark.parametrize("step_s", [0, 60])
def test_a_whole_network_stays_feasible_and_falls_no_further_short_than_its_reference(shared, step_s):
    network, _ = read_network(shared / "cases" / "paper-size")
    times_s = proportional_times_s(network, step_s)
    shortfalls_s = [
        np.maximum(proportional_supplements_s(network) - network.supplements_s(timetable_s), 0)[
            np.isin(network.processes.kind, ("run", "dwell"))
        ].sum()
        for timetable_s in (times_s, network.events.time_s)
    ]
    assert violations(network, times_s, step_s) == []
    assert shortfalls_s[0] <= shortfalls_s[1]
