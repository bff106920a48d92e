"""The backtest's pieces, on arrays small enough to follow."""

from math import nan
from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_array_equal

from railopt.night.evidence.backtest import logged_delays_s, recombined, too_few_of_the_same_plan
from railopt.night.fit.chains import Chains
from tests.night.evidence.cases import TRAIN, on_runs

KINDS = ["entry", "run", "dwell", "run", "dwell", "run"]


def test_a_train_gets_its_first_half_from_the_one_before_it_or_from_the_day_before():
    """Three trains of one slot, and a fourth of none. A disturbance tells its day and its train."""
    slot_event = np.r_[np.tile(np.arange(6), 3), 18:24]
    chains = Chains(np.arange(24), np.tile(KINDS, 4), np.zeros(24), slot_event)
    disturbances_s = np.repeat([[0.0, 1, 2, 3], [10, 11, 12, 13], [20, 21, 22, 23]], 6, axis=1)
    assert recombined(chains, disturbances_s)[1].reshape(4, 6).tolist() == [
        [12, 12, 12, 10, 10, 10],
        [10, 10, 10, 11, 11, 11],
        [11, 11, 11, 12, 12, 12],
        [3, 3, 3, 13, 13, 13],
    ]


def test_the_halves_of_a_train_meet_at_its_middle_departure():
    kinds = ["entry", *["run", "dwell"] * 3, "run"]
    chains = Chains(np.arange(8), np.array(kinds), np.zeros(8), np.arange(8))
    assert recombined(chains, np.repeat([[1.0], [2]], 8, axis=1))[1].tolist() == [1] * 5 + [2] * 3


def logged_at_b(delays_s, recorded_s=120, planned_s=0, any_plan=False, **flags):
    """As a record would log them that was rounded to the minute, and shows the time `recorded_s`."""

    def cells(value):
        return np.full((len(delays_s), 4), value)

    log = SimpleNamespace(
        **{name: cells(flags.get(name, True)) for name in ("present", "same_plan")},
        planned_s=cells(planned_s),
        logged_s=cells(recorded_s),
        earliest_s=cells(recorded_s - 30),
        resolution_s=cells(60),
        delay_s=cells(max(recorded_s - planned_s, 0)),
    )
    chains = Chains(np.arange(4), np.array(KINDS[:4]), np.zeros(4), np.arange(4))
    return logged_delays_s(TRAIN, chains, on_runs(delays_s), log, np.full(4, any_plan), 900)[:, 1]


def test_a_simulated_delay_is_logged_on_the_records_grid_and_a_disruption_not_at_all():
    assert_array_equal(logged_at_b([0, 29, 30, 89, 90, 929, 930]), [0, 0, 60, 60, 120, 900, nan])


def test_a_plan_on_the_half_minute_makes_a_punctual_train_look_late_only_if_its_record_does():
    assert logged_at_b([0, 1, 59, 60], recorded_s=60, planned_s=30).tolist() == [30, 30, 30, 90]
    assert logged_at_b([0, 1], recorded_s=0, planned_s=30).tolist() == [0, 30]


def test_only_runs_that_were_recorded_under_the_reference_count_unless_it_is_new():
    assert np.isnan([logged_at_b([60], present=False), logged_at_b([60], same_plan=False)]).all()
    assert logged_at_b([60], same_plan=False, any_plan=True) == 60


def test_the_reference_is_new_where_under_a_tenth_of_the_measured_times_follow_it():
    same_plan = np.arange(20)[:, None] < [1, 2, 1]
    logged_s = np.where(np.arange(20)[:, None] < [20, 20, 10], 0.0, nan)
    log = SimpleNamespace(logged_s=logged_s, same_plan=same_plan)
    assert too_few_of_the_same_plan(log).tolist() == [True, False, False]
