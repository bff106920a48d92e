"""Changes of plan on a synthetic railway, against the simulator that made its records."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pytest import approx

from benchmarks.truth.changes import after_weeks, in_turn, retimed, track_record, true_delay_s
from benchmarks.truth.railway import Durations
from railopt.night.evidence.changes import date_of, find_changes
from railopt.night.evidence.follow_up import observed_change_s
from railopt.night.evidence.response import Slowdown, response_from
from tests.night.fit.lines import TIMES, day_number, fitted, later, railway

OLD = railway()
# A minute goes from the first run to the second, which loses most.
BOTH, FIRST = (np.outer(trains, [0, -60, 60, 0]) for trains in ([1, 1], [1, 0]))
IS_FIRST = pl.col("line") == "first"


def changes(rows):
    replay = fitted(rows).replay
    found = find_changes(replay.chains, replay.log)
    return [(date_of(each.day), len(np.unique(each.train[each.changed]))) for each in found]


def follow_up(new, weeks=8, **settings):
    record = track_record(new, in_turn((OLD, weeks), (new, weeks)), **settings)
    (found,) = record.follow_ups()
    return record, found


def with_more_loss(line, by_s):
    """Every train needs longer on the second run."""
    return replace(line, minima=line.minima._replace(run_s=line.minima.run_s + np.array([0, 0, by_s, 0])))


def test_works_and_a_friday_variant_are_no_change():
    rows = in_turn((OLD, 5), (retimed(OLD, BOTH, 0), 3), (OLD, 5))
    assert changes(later(rows, day_number() % 5 == 4, 120, TIMES)) == []


def test_each_lasting_change_is_found_on_its_day_though_records_lack_calls_and_trains():
    rows = in_turn((OLD, 3), (retimed(OLD, FIRST, 0), 5), (retimed(OLD, BOTH, 0), 4))
    rows = later(rows, day_number() < 15, 120, TIMES)
    rows = rows.filter(
        (pl.int_range(pl.len()) % 11 > 0) | (pl.col("station") != "S1") | (day_number() > 50),
        (pl.col("train") != "501") | ~day_number().is_between(35, 43),
    )
    assert changes(rows) == [(after_weeks(3), 24), (after_weeks(8), 12)]


def test_a_new_plan_counts_from_its_tenth_day():
    rows = in_turn((OLD, 4), (retimed(OLD, BOTH, 0), 2))
    assert changes(rows) == [(after_weeks(4), 24)]
    assert changes(rows.filter(day_number() < 29)) == []


@pytest.mark.parametrize("response", [0, 0.3, 0.6])
def test_the_response_and_both_predictions_match_the_truth(response):
    new = retimed(OLD, BOTH, response)
    record, found = follow_up(new, weeks=16)
    assert (found.changed_on, found.days_before, found.days_after) == (after_weeks(16), 80, 80)
    assert (found.changed_trains, found.control_trains, found.affected_share) == (24, 0, approx(1))
    assert record.response == approx(response, abs=0.15)
    assert found.response.low <= response <= found.response.high
    before_s = true_delay_s(OLD)
    assert found.predicted_change_s == approx(true_delay_s(retimed(OLD, BOTH, 0)) - before_s, abs=2)
    assert found.cautious_change_s == approx(true_delay_s(retimed(OLD, BOTH, 0.35)) - before_s, abs=2)


def test_with_no_control_the_observed_change_is_that_of_the_records():
    new = retimed(OLD, BOTH, 0)
    rows = in_turn((OLD, 4), (new, 4))
    (found,) = track_record(new, rows).follow_ups()
    delay_s = pl.col("actual_arrival_s") - pl.col("planned_arrival_s")
    counted = rows.filter(
        pl.col("train").cast(int).is_between(100, 1299), delay_s.max().over("service_date", "train") <= 900
    )
    before_s, after_s = counted.group_by(after=day_number() >= 20).agg(s=delay_s.mean()).sort("after")["s"]
    assert (found.before_mean_delay_s, found.observed_change_s) == approx((before_s, after_s - before_s))


def test_the_prediction_knows_nothing_of_the_days_after():
    new = retimed(OLD, BOTH, 0)
    rows = in_turn((OLD, 3), (new, 3))
    calm, rough = (
        next(track_record(new, each).follow_ups())
        for each in (rows, later(rows, (day_number() >= 15) & (pl.col("station") > "S1"), 45))
    )
    assert (rough.predicted_change_s, rough.cautious_change_s) == (
        calm.predicted_change_s,
        calm.cautious_change_s,
    )
    assert rough.observed_change_s == approx(calm.observed_change_s + 30, abs=2)


def test_a_cut_dwell_is_predicted_from_the_time_that_trains_needed_there():
    roomy = replace(OLD, reference_s=OLD.reference_s + np.array([[0, 0], [0, 120], [120, 120], [120, 120]]))
    (found,) = track_record(OLD, in_turn((roomy, 8), (OLD, 3))).follow_ups()
    assert found.predicted_change_s == approx(true_delay_s(OLD) - true_delay_s(roomy), rel=0.15)
    assert found.response is None


def test_trouble_that_comes_with_the_change_is_neither_its_effect_nor_a_response():
    new = retimed(OLD, FIRST, 0)
    record, found = follow_up(with_more_loss(new, 40), weeks=16)
    assert (found.changed_trains, found.control_trains, found.affected_share) == (12, 12, approx(0.5))
    true_s = true_delay_s(with_more_loss(new, 40)) - true_delay_s(with_more_loss(OLD, 40))
    uncontrolled_s = true_delay_s(with_more_loss(new, 40)) - true_delay_s(OLD)
    assert abs(found.observed_change_s - true_s) < found.observed_margin_s < (uncontrolled_s - true_s) / 3
    assert record.response < 0.2


def test_trains_that_idle_while_they_are_on_time_are_no_response():
    """Trains here never arrive early, so the mean running time grows by most of the added minute."""
    calm = railway(entry_s=0, mean_disturbances=Durations(np.tile([0, 0, 60, 0], (2, 1)), np.zeros((2, 4))))
    new = retimed(calm, BOTH, 0)
    rows = in_turn((calm, 26), (new, 26))
    running_s = (pl.col("actual_arrival_s") - pl.col("actual_departure_s").shift()).filter(
        pl.col("station") == "S2"
    )
    before_s, after_s = (
        rows.filter(side).select(running_s.mean()).item()
        for side in (day_number() < 130, day_number() >= 130)
    )
    assert after_s - before_s > 0.6 * 60
    assert track_record(new, rows).response < 0.2


def test_trains_that_a_changed_one_hinders_are_no_controls():
    close = railway(follows_s=240)
    new = retimed(close, np.outer([1, 0], [0, 0, -60, 0]), 0)
    new = replace(new, reference_s=new.reference_s + np.array([60, 0])[:, None, None])
    (found,) = track_record(new, in_turn((close, 4), (new, 4))).follow_ups()
    assert (found.changed_trains, found.affected_share) == (12, approx(1, abs=0.2))


def test_a_change_of_stops_is_followed_up_without_a_prediction():
    rows = later(in_turn((OLD, 3), (OLD, 3)), (day_number() < 15) & (pl.col("station") > "S1"), -120, TIMES)
    rows = rows.filter((day_number() >= 15) | (pl.col("station") != "S1"))
    (found,) = track_record(OLD, rows).follow_ups()
    assert found.changed_on == after_weeks(3)
    assert np.isnan(found.predicted_change_s)
    assert abs(found.observed_change_s) < found.observed_margin_s < 30


def test_a_stated_response_is_used_and_the_change_still_shows_its_own():
    record, found = follow_up(retimed(OLD, BOTH, 0), response=1)
    assert (record.response, list(record.notices())) == (1, [])
    assert found.response.high < 0.5
    assert found.cautious_change_s == approx(true_delay_s(retimed(OLD, BOTH, 1)) - true_delay_s(OLD), abs=3)


def test_the_response_is_shrunk_as_far_as_it_is_uncertain():
    def shown(*figures):
        return response_from([Slowdown(0, np.zeros(0), 60, *each, at) for at, each in enumerate(figures)])

    assert shown().value == 0.35
    # An error of 15 s in 60 weighs as much as the default.
    assert shown((45, 15)) == approx((0.55, 0.55 - 0.3465, 0.55 + 0.3465), abs=1e-3)
    assert shown((45, 0.6)).value == approx(0.75, abs=0.001)
    assert shown((0, 0.6), (90, 0.6)).value == approx(0.35 + 0.4 / 10, abs=0.001)
    assert shown((-30, 3))[:2] == (0, 0)


def test_the_observed_change_by_hand():
    """A changed event, and a control that is 100 s worse afterwards and missing on the first day."""
    day, before = np.arange(0, 42, 7), np.repeat([[True], [False]], 3, axis=0) & np.ones(2, bool)
    delays_s = np.array([[np.nan, np.nan], [50, 10], [70, 10], [120, 110], [130, 110], [140, 110]])
    cells = [side & ~np.isnan(delays_s) for side in (before, ~before)]
    change_s, margin_s = observed_change_s(day, delays_s, *cells, np.array([0.5, 0]), np.array([0, 1]))
    assert change_s == approx(0.5 * (130 - 60 - 100))
    assert margin_s == approx(12.706 * 0.5 * (200 / 2 + 100 / 3) ** 0.5, rel=1e-3)
