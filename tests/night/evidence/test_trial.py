from math import inf, nan

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from railopt.maths.model.travel import Demand, Trips
from railopt.maths.optimize.options import Aims
from railopt.night.evidence.figures import EventSums, by_station, measured
from railopt.night.evidence.trial import Estimate, Trial
from railopt.night.fit.fitted import Scenarios
from tests.maths.simulate.plain import plain_delays_s
from tests.night.evidence.cases import (
    AT_A,
    AT_B,
    EARLY_SUPPLEMENT_S,
    EVERYWHERE,
    TRAIN,
    on_runs,
    recorded,
)

# Delays at B and C. Reference: 0 0, 100 0, 180 60, 300 180. Early supplement: 0 0, 0 0, 80 60, 200 180.
DAYS = on_runs([0, 100, 180, 300])


def trial_of(scenarios, **aims):
    return Trial(TRAIN, scenarios, [EVERYWHERE, AT_B, AT_A], Aims(**aims))


def test_delay_is_weighted_and_an_arrival_exactly_at_the_limit_is_late():
    trial = trial_of(recorded(DAYS), punctual_s=100)
    assert trial.figures(trial.reference, 0) == approx(((145 + 3 * 60) / 4, 5 / 8, 7 / 8, 4 / 8))
    assert trial.figures(trial.reference, 1) == approx((145, 2 / 4, 3 / 4, 1 / 4))
    assert trial.figures(trial.run(EARLY_SUPPLEMENT_S), 0) == approx(((70 + 3 * 60) / 4, 6 / 8, 1, 6 / 8))
    assert np.isnan(trial.figures(trial.reference, 2)).all()


def test_a_time_that_was_not_measured_counts_for_nothing_and_a_departure_has_no_punctuality():
    network = TRAIN.with_events(weight=np.array([0.0, 1, 2, 3]))
    sums = EventSums.of(np.array([[9, 179.5, 400, nan], [9, 299.5, nan, 10]]))
    events = measured(network, EVERYWHERE)
    assert sums.figures(network, events) == approx(((479 + 2 * 400 + 3 * 10) / 7, 2 / 3, 1, 2 / 3))
    assert {name: own.tolist() for name, own in by_station(network, events).items()} == {
        "B": [1, 2],
        "C": [3],
    }


def test_sums_can_be_scaled_to_other_counts_and_added():
    sums = EventSums.of(np.array([[nan, 100, 0, 200], [nan, 200, 0, nan]]))
    both = sums.scaled_to(np.array([5, 6, 0, 2])) + sums
    assert (both.times.tolist(), both.delay_s.tolist()) == ([0, 8, 2, 3], [0, 1200, 0, 600])
    assert both.punctual[0].tolist() == [0, 4, 2, 0]


def test_any_timetable_gives_the_delays_of_the_plain_simulator():
    rng = np.random.default_rng(1)
    disturbances_s, times_s = rng.exponential(60, (30, 4)), np.array([0.0, 630, 700, 1390])
    delays_s = plain_delays_s(TRAIN, times_s, disturbances_s)
    operation = trial_of(recorded(disturbances_s)).run(times_s)
    daily_s = (delays_s[:, 1] + 3 * delays_s[:, 3]) / 4
    assert operation.delay_s[0].interval() == approx(
        stats.t.interval(0.95, 29, daily_s.mean(), stats.sem(daily_s))
    )
    assert operation.lateness_s[0].value == approx((delays_s[:, 1] + 2 * delays_s[:, 3]).mean() / 3)


def test_the_response_lengthens_only_the_run_that_got_more_time():
    # The first run takes 50 s longer: delays of 0 0, 50 30, 130 110, 250 230.
    operation = trial_of(recorded(DAYS)).run(EARLY_SUPPLEMENT_S, response=0.5)
    assert operation.delay_s[0].value == approx((107.5 + 3 * 92.5) / 4)


def test_a_trip_counts_where_it_ends_and_by_its_passengers():
    trial = trial_of(recorded(DAYS))
    # A-B is 100 s longer, B-C as much shorter.
    assert trial.run(EARLY_SUPPLEMENT_S).planned_change_s == approx([0, 100, nan], nan_ok=True)
    assert trial.passengers.tolist() == [3, 1, 0]
    trial = trial_of(
        recorded(DAYS), trips=Trips.of(TRAIN, None, [Demand("A", "B", 10), Demand("B", "C", 30)])
    )
    operation = trial.run(EARLY_SUPPLEMENT_S)
    assert operation.planned_change_s[0] == approx((10 * 100 - 30 * 100) / 40)
    assert operation.lateness_s[0].value == approx((10 * 70 + 30 * 60) / 40)


def test_travel_time_runs_from_the_planned_departure_to_the_realised_arrival():
    trial = trial_of(recorded(DAYS))
    assert trial.travel(trial.reference, 0) == approx((1380, 1380 + 60))


def test_the_gain_has_the_interval_of_a_ratio():
    trial = trial_of(recorded(DAYS))
    gain = trial.gain(trial.run(EARLY_SUPPLEMENT_S), 1)
    residuals = (np.array([0, 0, 80, 200]) - 70 / 145 * np.array([0, 100, 180, 300])) / 145
    assert (gain.value, gain.margin()) == approx((1 - 70 / 145, 3.18245 * stats.sem(residuals)), rel=1e-5)
    assert trial.gain(trial.reference, 1).interval() == (0, 0)
    assert trial.gain(trial.run(EARLY_SUPPLEMENT_S), 2).interval() == (0, 0)


def test_replaying_days_more_often_does_not_narrow_the_interval():
    once, often = recorded(DAYS), recorded(np.tile(DAYS, (5, 1)), np.tile([0, 3, 4, 9], 5))
    assert trial_of(often).reference.delay_s[0].interval() == approx(
        trial_of(once).reference.delay_s[0].interval()
    )


def test_a_part_counts_the_days_of_its_own_records():
    """Eight days at C. At B they are filled from the same four."""
    days = np.column_stack([np.tile(np.arange(4), (3, 2)).T, np.arange(8)])
    together = trial_of(recorded(np.tile(DAYS, (2, 1)), days)).reference.delay_s[1]
    assert together.days == approx(4)
    assert together.interval() == approx(trial_of(recorded(DAYS)).reference.delay_s[1].interval())


@pytest.mark.parametrize("cycles", [1, 3])
def test_without_records_ten_batches_of_cycles_stand_in_for_days(cycles):
    batches_s = np.arange(10.0) * 10
    delay_s = trial_of(Scenarios(on_runs(np.repeat(batches_s, cycles)), None)).reference.delay_s[1]
    assert delay_s.interval() == approx(stats.t.interval(0.95, 9, 45, stats.sem(batches_s)))


def test_cycles_of_warm_up_are_left_out_unless_they_are_recorded_days():
    # The train returns from C as the next cycle's departure, which its delay at C holds up.
    ring = TRAIN.with_processes(
        kind=np.array(["turnaround", "run", "dwell", "run"]),
        from_event=np.array([3, 0, 1, 2]),
        cycle_offset=np.array([1, 0, 0, 0]),
        min_s=np.array([2220.0, 600, 60, 600]),
    )
    disturbances_s = on_runs(np.zeros(20), np.tile([0, 200], 10))
    for scenarios, rows in ((Scenarios(disturbances_s, None), 19), (recorded(disturbances_s), 20)):
        assert Trial(ring, scenarios, [EVERYWHERE]).reference.sums.times[0] == rows


@pytest.mark.parametrize(("rivals", "quantile"), [(1, 2.776), (5, 4.604)])
def test_an_interval_widens_with_the_rivals_and_the_doubt(rivals, quantile):
    errors = np.array([2.0, -1, -1, 1, -1])  # A standard error of the root of 10.
    assert Estimate(7, errors, 5).margin(rivals) == approx(quantile * 10**0.5, rel=1e-3)
    assert Estimate(7, errors, 5, doubt=9).margin(rivals) == approx((quantile**2 * 10 + 81) ** 0.5, rel=1e-3)


def test_one_day_gives_no_interval_and_two_do():
    assert trial_of(recorded(DAYS[1:2])).reference.delay_s[1].margin() == inf
    assert trial_of(recorded(DAYS[:2])).reference.delay_s[1].margin() == approx(12.706 * 50, rel=1e-4)


def test_a_single_measured_time_has_figures():
    sums = EventSums.of(np.array([[nan, 200, nan, nan]]))
    assert sums.figures(TRAIN, np.array([1, 3])) == (200, 0, 1, 0)


def test_delay_counts_where_nobody_alights_and_lateness_where_nothing_is_measured():
    network = TRAIN.with_events(weight=np.array([0.0, 1, 0, 0]))
    aims = Aims(trips=Trips.of(network, None, [Demand("A", "C", 1)]))
    reference = Trial(network, recorded(DAYS), [EVERYWHERE, AT_A], aims).reference
    assert (reference.delay_s[0].value, reference.lateness_s[0].value) == (145, 60)
    assert (reference.delay_s[1].value, reference.delay_s[1].days) == (0, 0)


def test_there_is_an_error_for_each_recorded_day():
    errors = trial_of(recorded(DAYS, [0, 3, 4, 9])).reference.delay_s[1].errors
    assert errors == approx((np.array([0, 100, 180, 300]) - 145) / 4)


@pytest.mark.parametrize(("lean", "interval"), [(4, (7, 15)), (-4, (5, 13))])
def test_a_lean_widens_one_side_only(lean, interval):
    assert Estimate(10, np.zeros(2), 2, doubt=3, lean=lean).interval() == interval


def test_unequal_days_give_an_interval_from_a_day_and_a_half():
    assert [Estimate(7, np.ones(2), days).margin() < inf for days in (1.49, 1.5)] == [False, True]
