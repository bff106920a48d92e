import re
from dataclasses import replace

import numpy as np
import pytest

from railopt.errors import InfeasibleError
from railopt.maths.model.network import Budget, DelayLimit, Network, Process
from railopt.maths.optimize.solve import METHODS, optimize
from tests.maths.model.networks import event, one_train, shuttle


def refusal(network, disturbance_s=0.0, **options):
    with pytest.raises(InfeasibleError) as caught:
        optimize(network, np.full((2, len(network.processes)), disturbance_s), **options)
    return str(caught.value)


def named(message):
    return set(re.findall(r"(\w+) \(", message))


def test_a_run_too_long_for_its_fixed_ends_is_named_and_no_other():
    network = one_train(runs=3).with_events(max_shift_s=np.array([180.0, 0, 30, 180]))
    network = replace(network.with_processes(min_s=np.array([540.0, 700, 540])), budgets=())
    assert refusal(network) == (
        "no timetable meets all of these: run r1 (at least 700 s), event e1 (fixed at 600 s), "
        "event e2 (within 30 s of 1200 s)"
    )


def test_a_circuit_longer_than_the_period_is_named_whole():
    assert named(refusal(shuttle(period_s=3300))) == {"out", "turn", "back", "again"}


def test_a_sync_against_a_maximum_is_named():
    processes = [Process("run", "run", 0, 1, max_s=500), Process("half", "sync", 0, 1, min_s=600, max_s=600)]
    message = refusal(Network.from_rows(3600, [event("a", 0), event("b", 600)], processes))
    assert message.endswith("sync half (at least 600 s), run run (at most 500 s)")


def test_a_budget_too_small_for_fixed_ends_is_named():
    network = one_train(total_s=60).with_events(max_shift_s=np.array([0.0, 180, 0]))
    assert named(refusal(network)) == {"train", "e0", "e2"}


def test_a_conflict_that_only_the_step_makes_blames_the_step():
    network = one_train().with_processes(min_s=np.array([550.0, 540]), max_s=np.array([590, np.inf]))
    assert refusal(network, step_s=60) == (
        "no timetable on a step of 60 s meets all of these: run r0 (at least 550 s), run r0 (at most 590 s); "
        "try a finer step"
    )
    assert np.diff(optimize(network, np.zeros((1, 2)), step_s=30).times_s)[0] == 570


@pytest.mark.parametrize("method", METHODS)
def test_budgets_that_only_half_steps_could_meet_are_named(method):
    """Each of three runs has 0 or 60 s of supplement, any two share 60 s, and so do the waits after them."""
    events = [
        event(f"{kind}{run}", 600 * stop, max_shift_s=60 * (stop == 1))
        for run in range(3)
        for stop, kind in enumerate("abc")
    ]
    processes = [
        Process(f"p{start}", "run", start, start + 1, min_s=600 - 60 * (start % 3))
        for start in (0, 3, 6, 1, 4, 7)
    ]
    pairs = [np.array(pair) for pair in ([0, 1], [1, 2], [0, 2])]
    budgets = [
        Budget(f"b{number}", members, 60)
        for number, members in enumerate(pairs + [pair + 3 for pair in pairs])
    ]
    network = Network.from_rows(3600, events, processes, budgets)

    assert "on a step of 60 s meets the budgets b0, b1, b2, b3, b4, b5 together" in refusal(
        network, method=method
    )
    assert optimize(network, np.zeros((1, 6)), step_s=30).times_s[1] == 630


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("step_s", [0, 60])
def test_a_delay_limit_out_of_reach_is_named(method, step_s):
    network = replace(one_train(), delay_limits=(DelayLimit("Terminus", np.array([2]), 79),))
    message = refusal(network, disturbance_s=100.0, method=method, step_s=step_s)
    assert "protected station Terminus (a mean delay of at most 79 s)" in message
