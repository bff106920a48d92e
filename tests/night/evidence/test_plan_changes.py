"""Which changes of plan a history shows, and which sections then got slower."""

from dataclasses import replace
from math import hypot, nan

import numpy as np
import pytest
from pytest import approx

from railopt.night.evidence import response
from railopt.night.evidence.changes import find_changes
from railopt.night.evidence.response import Slowdown, response_from, slowdowns
from tests.night.evidence.logs import chains_of, log_to_plans, model_of

CHANGED, SAME = "a" * 20 + "b" * 20, "a" * 40


def changes_in(*trains, **more):
    log = log_to_plans(*trains, **more)
    return find_changes(chains_of(log), log)


def days_of(cells, train=0):
    return np.flatnonzero(cells[:, 4 * train]).tolist()


def test_a_change_has_both_plans_and_the_days_on_which_each_was_kept():
    (change,) = changes_in("c" * 5 + "b" + "c" * 14 + "b" * 20, "c" * 40)

    assert (change.day, change.changed.tolist()) == (20, [True] * 4 + [False] * 4)
    assert change.old_s.tolist() == [0, 0, 0, 60, 0, 0, 0, 60]
    assert change.new_s.tolist() == [0, 100, 100, 0, 0, 0, 0, 60]
    assert days_of(change.before) == [*range(5), *range(6, 20)]
    assert days_of(change.before, train=1) == list(range(20))
    assert days_of(change.after) == days_of(change.after, train=1) == list(range(20, 40))


@pytest.mark.parametrize(
    ("other", "first_days"),
    [
        ("a" * 27 + "b" * 13, [[20, 27]]),
        ("a" * 28 + "b" * 12, [[20, 20], [28, 28]]),
        ("a" * 20 + "-" * 10 + "b" * 10, [[20, 30]]),
    ],
)
def test_switches_that_may_lie_within_a_week_are_one_change(other, first_days):
    assert [each.first_day[::4].tolist() for each in changes_in(CHANGED, other)] == first_days


def test_a_train_that_does_not_switch_is_taken_on_the_plan_that_it_had_then():
    first, second, third = changes_in("a" * 15 + "b" * 30 + "c" * 15, "c" * 30 + "a" * 30)

    assert [(each.old_s[7], each.new_s[7]) for each in (first, second, third)] == [(60, 60), (60, 0), (0, 0)]
    assert (second.old_s[1], second.new_s[1], third.old_s[1], third.new_s[3]) == (100, 100, 100, 60)
    assert days_of(first.after, train=1) == list(range(15, 30))


def test_a_train_that_starts_later_is_taken_on_its_first_plan():
    first, _ = changes_in("a" * 10 + "b" * 30, "-" * 15 + "c" * 12 + "a" * 13)

    assert first.new_s[7] == 60


def test_at_most_130_days_on_either_side_are_compared_and_no_spare_row():
    day = np.r_[0:100, 99:200, 199:280]
    plans = "".join("ab"[int(each >= 140)] for each in day)
    (change,) = changes_in(plans, day=day, spare=np.diff(day, prepend=-1) == 0)

    assert day[days_of(change.before)].tolist() == list(range(10, 140))
    assert day[days_of(change.after)].tolist() == list(range(140, 270))


@pytest.mark.parametrize("plan", "ac")
@pytest.mark.parametrize(("days", "counts"), [(4, False), (5, True)])
def test_a_plan_needs_five_days_in_full(plan, days, counts):
    (change,) = changes_in(CHANGED, (plan * days).ljust(40, "-"))

    assert (change.alike[4], len(days_of(change.before, train=1))) == (counts, days * counts)


@pytest.mark.parametrize("count", [12, 13])
def test_only_the_twelve_commonest_plans_are_told_apart(count):
    plans = {chr(65 + number): (0, 0, 0, number) for number in range(count)}
    days = "".join(name * 12 for name in plans)[1:]

    assert [each.day for each in changes_in(days, plans=plans)] == list(
        range(11 + 12 * (count - 12), len(days), 12)
    )


def test_a_day_that_lacks_the_calls_that_changed_does_not_date_the_change():
    delays_s = np.zeros((40, 4))
    delays_s[18:22, 1:3] = nan

    assert [each.day for each in changes_in(CHANGED, delays_s=delays_s)] == [22]


def test_such_days_at_the_start_of_the_history_count_for_the_first_plan():
    delays_s = np.zeros((40, 4))
    delays_s[:2, 1:3] = nan

    (change,) = changes_in(CHANGED, delays_s=delays_s)

    assert days_of(change.before) == list(range(20))


def cells(event, days):
    return (np.arange(4) == event) & np.isin(np.arange(40), days)[:, None]


@pytest.mark.parametrize(
    ("more", "alike"),
    [
        ({"comparable": ~cells(1, range(9))}, True),
        ({"comparable": ~cells(1, range(10))}, False),
        ({"comparable": ~cells(3, range(30, 40))}, False),
        ({"comparable": ~cells(2, range(40))}, True),
        ({"plans": {"b": (0, 60, 0, 0)}}, True),
        ({"plans": {"b": (0, 61, 0, 0)}}, False),
        ({"delays_s": np.where(cells(2, range(19)), nan, 0)}, True),
        ({"delays_s": np.where(cells(2, range(20)), nan, 0)}, False),
    ],
)
def test_plans_are_alike_if_the_runs_mostly_are_and_the_same_calls_are_measured(more, alike):
    (change,) = changes_in(CHANGED, **more)

    assert change.alike.tolist() == [alike] * 4


def slowdowns_in(*trains, **more):
    log = log_to_plans(*trains, **more)
    (change,) = find_changes(chains_of(log), log)
    return list(slowdowns(model_of(len(trains)).network, chains_of(log), log, change))


@pytest.fixture
def shifts(monkeypatch):
    """What the ranks show, by the events and the time that they are given to spare."""
    shown = {}
    monkeypatch.setattr(
        response, "_shift_s", lambda log, events, *more: shown.get((*events, round(more[-1])))
    )
    return shown


def test_what_unchanged_trains_lost_on_the_same_section_is_taken_off(shifts):
    shifts |= {(1, 5, 0): (50, 3), (9, 65): (20, 12)}

    ((day, events, *figures, _),) = slowdowns_in(CHANGED, CHANGED, SAME)

    assert (day, events.tolist(), figures) == (39, [1, 5], [100, 50 - 20, approx(13)])


def test_failing_that_the_other_runs_stand_in_but_no_stop_and_no_shortened_run(shifts):
    shifts |= {(1, 0): (50, 3), (7, 0): (89, 3), (2, 6, 0): (999, 1), (3, 7, 0): (999, 1)}

    ((*_, longer_s, error_s, _),) = slowdowns_in(CHANGED, SAME)

    # The other run weighs 1 / 25, and no change at all 1 / 64.
    assert (longer_s, error_s) == approx((50 - 64, hypot(3, 40 / 89**0.5, 4)))


def test_the_largest_additions_come_first_and_one_that_shows_nothing_is_left_out(shifts, monkeypatch):
    shifts |= {(1, 0): (0, 1), (7, 11, 0): (0, 1), (15, 0): (0, 1)}
    trains = CHANGED, *["a" * 20 + plan * 20 for plan in "ccde"]
    plans = {"d": (0, 0, 0, 30), "e": (0, 0, 0, 50)}

    assert [each.added_s for each in slowdowns_in(*trains, plans=plans)] == [60, 100, 30]
    monkeypatch.setattr(response, "_MOST_SECTIONS", 1)
    assert [each.added_s for each in slowdowns_in(*trains, plans=plans)] == [60]


def test_time_is_added_between_the_two_plans_to_the_runs_and_stops_of_trains_that_are_alike(shifts):
    shifts |= {(event, 0): (0, 1) for event in range(12)}
    plans = {"d": (10, 20, 20, 20), "e": (30, 90, 90, 80)}
    comparable = np.tile(np.arange(8) < 4, (40, 1))

    found = slowdowns_in(*["d" * 20 + "e" * 20] * 2, plans=plans, comparable=comparable)

    assert [(each.events.tolist(), each.added_s) for each in found] == [([1], 50)]


def test_a_run_that_takes_longer_after_the_change_is_measured_from_its_own_start():
    start_s, loss_s = (
        np.tile([0, 70], 20),
        np.tile(np.linspace(150, 200, 20), 2) + np.repeat([0, 40 - 100], 20),
    )
    delays_s = np.column_stack([start_s, start_s + loss_s, np.zeros((40, 2))])

    ((*_, added_s, longer_s, _, _),) = slowdowns_in(CHANGED, delays_s=delays_s)

    assert (added_s, longer_s) == (100, approx(40, abs=0.5))


def shown(*figures):
    return response_from([Slowdown(0, np.zeros(0), 60, *each, at) for at, each in enumerate(figures)])


def test_sections_that_disagree_count_for_less():
    # Shares of 0.2, 0.5 and 0.8 weigh 100 each, and scatter 9 times as much as their errors say.
    precision = 16 + 300 / 9
    value, margin = (16 * 0.35 + 0.5 * 300 / 9) / precision, 1.96 / precision**0.5

    assert shown((12, 6), (30, 6), (48, 6)) == approx((value, value - margin, value + margin))
    assert shown((30, 6), (30, 6)).value == approx((16 * 0.35 + 0.5 * 200) / 216)


def test_a_place_that_changes_often_does_not_speak_for_the_line():
    """Nine changes of one run show 0, and one of another 0.6. The two weigh 900 and 100."""
    found = [Slowdown(0, np.zeros(0), 60, 36 * (at == 0), 6, at == 0) for at in range(10)]
    between = (900 * 0.06**2 + 100 * 0.54**2 - 1) / (1000 - (900**2 + 100**2) / 1000)
    often, once = 1 / (1 / 900 + between), 1 / (1 / 100 + between)

    assert response_from(found).value == approx((16 * 0.35 + 0.6 * once) / (16 + often + once))


def test_the_response_and_its_interval_stay_between_none_and_all():
    assert shown((120, 3)) == approx((1, 1 - 1.96 / 416**0.5, 1))
    assert shown() == approx((0.35, 0, 0.35 + 0.49))


@pytest.mark.parametrize(("others", "stand_in"), [(12, 12), (13, 7)])
def test_at_most_twelve_other_sections_stand_in(shifts, others, stand_in):
    log = log_to_plans(CHANGED, *[SAME] * 7)
    (change,) = find_changes(chains_of(log), log)
    runs = range(5, 5 + 2 * others, 2)
    shifts |= {(event, 0): (0, 3) for event in (1, *runs)}
    network = model_of(8).network.with_events(station=np.arange(32).astype(str))

    (found,) = slowdowns(network, chains_of(log), log, replace(change, alike=np.arange(32) <= runs[-1]))

    assert found.error_s == approx(hypot(3, (stand_in / 25 + 1 / 64) ** -0.5, 4))


def test_a_control_runs_between_the_same_two_stations(shifts):
    log = log_to_plans(CHANGED, SAME, SAME)
    (change,) = find_changes(chains_of(log), log)
    shifts |= {(1, 0): (50, 3), (9, 65): (20, 3)}
    network = model_of(3).network.with_events(station=np.array(list("ABBC" + "ZBBD" + "ABBC")))

    assert [each.longer_s for each in slowdowns(network, chains_of(log), log, change)] == [30]


def test_places_that_disagree_only_a_little_count_a_little_less():
    """Shares of 0.4 and 0.58 weigh 100 each, and scatter 1.62 times as much as their errors say."""
    assert shown((24, 6), (34.8, 6)).value == approx((16 * 0.35 + 0.49 * 200 / 1.62) / (16 + 200 / 1.62))
