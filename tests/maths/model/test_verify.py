from dataclasses import replace

import numpy as np
import pytest

from railopt.maths.model.network import DelayLimit
from railopt.maths.model.verify import delay_limit_violations, violations
from tests.maths.model.networks import one_train, shuttle


def test_a_timetable_on_all_its_limits_passes():
    assert violations(one_train(), np.array([120.0, 780, 1320]), step_s=60) == []


@pytest.mark.parametrize(
    ("times_s", "sentence"),
    [
        ([0, 480, 1140], "run r0 takes 480 s, below its minimum of 540 s"),
        ([0, 600, 1260], "budget train uses 180 s, above its total of 120 s"),
        ([180, 840, 1380], "event e1 moves 240 s, more than its 180 s"),
        ([0, 630, 1200], "event e1 at 630 s is off the 60 s step"),
        ([0, np.nan, 1200], "event e1 has no time"),
    ],
)
def test_each_broken_constraint_is_named(times_s, sentence):
    assert violations(one_train(), np.array(times_s, dtype=float), step_s=60) == [sentence]


def test_a_maximum_is_checked():
    network = one_train().with_processes(max_s=np.array([620, np.inf]))
    assert violations(network, np.array([0.0, 660, 1200])) == [
        "run r0 takes 660 s, above its maximum of 620 s"
    ]


def test_a_link_to_the_next_cycle_counts_the_period():
    network = shuttle()
    assert violations(network, network.events.time_s) == []
    assert violations(network, network.events.time_s + np.array([0, 0, 0, 120])) == [
        "turnaround again takes 60 s, below its minimum of 120 s"
    ]


def test_a_fixed_event_may_stay_off_the_step():
    network = one_train().with_events(time_s=np.array([7.0, 600, 1200]), max_shift_s=np.array([0.0, 60, 60]))
    assert violations(network, network.events.time_s, step_s=60) == []


def test_a_protected_station_is_held_to_its_limit_or_to_the_reference():
    limits = (DelayLimit("given", np.array([1, 2]), 25), DelayLimit("as before", np.array([2])))
    network = replace(one_train(), delay_limits=limits)
    reference_s = np.array([0.0, 10, 30])

    assert delay_limit_violations(network, np.array([0.0, 20, 30]), reference_s) == []
    assert delay_limit_violations(network, np.array([0.0, 20, 32]), reference_s) == [
        "the mean delay at given is 26 s, above its limit of 25 s",
        "the mean delay at as before is 32 s, above its limit of 30 s",
    ]
