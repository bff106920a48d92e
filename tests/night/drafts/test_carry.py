"""Delays by hand. The stopper's runs need 600 s of 660, the express's first 1200 of 1320, and a stop 30."""

import pytest

from tests.night.day.feeds import trips
from tests.night.drafts.planner import EXPRESS, HOURS, STOPPER, Planner, hourly


@pytest.fixture(scope="module")
def planner(tmp_path_factory):
    return Planner(tmp_path_factory.mktemp("line"))


def test_a_train_keeps_its_own_durations_under_new_times_and_another_id(planner):
    new = [*trips("S", "A 5, B 17/18, C 28/29, D 40", HOURS, name="other"), *hourly(X=EXPRESS)]
    draft = planner.feed(new, {("run S", "/A-B"): 300})
    assert draft.delays_s("other-8") == [180, 150, 60]
    assert draft.delays_s("other-8", response=0.5) == [210, 180, 90]
    assert not draft.carried.borrowed.any()


def test_delay_is_handed_on_in_the_drafts_order(planner):
    draft = planner.feed(hourly(S=STOPPER, X="A 2, C 24/25, D 36"), {("run X", "/A-C"): 420})
    assert draft.delays_s("X-8") == [300, 210]
    # The express reaches C at minute 29, and the stopper no sooner than 180 s after.
    assert draft.delays_s("S-8")[1] == 240


@pytest.mark.parametrize(("first", "second"), [("S", "X"), ("X", "S")])
def test_of_two_trains_at_one_time_one_waits(tmp_path, first, second):
    planner = Planner(tmp_path, hourly(S="A 5, B 27", X="A 30, B 52"), stations="A B")
    draft = planner.feed(hourly(**{first: "A 15, B 40", second: "A 18, B 40"}))
    assert draft.delays_s(f"{second}-8") == [180]


def test_an_added_train_borrows_from_its_like(planner):
    new = [*hourly(S=STOPPER, X=EXPRESS), *trips("X", "A 45, C 67/68, D 79", [8], name="extra")]
    draft = planner.feed(new, {("run X", "/A-C"): 200, ("run S", "/C-D"): 100})
    assert draft.delays_s("extra-8") == [80, 0]
    assert draft.carried.borrowed.sum() == 4


def test_an_added_stop_costs_what_the_stopping_train_shows_at_the_trains_own_pace(tmp_path):
    # The express is a tenth faster from C to D, so its runs by way of B need 540 s each, against 1020 in all.
    planner = Planner(tmp_path, hourly(S=STOPPER, X="A 30, C 48.7/50, D 59.9"))
    draft = planner.feed(hourly(S=STOPPER, X="A 30, B 38/38.5, C 47/50, D 59.9"))
    assert draft.delays_s("X-8") == [60, 90, 0]
    assert [each.description for each in draft.conflicts[:2]] == [
        "Train X-7 gets 480 s from A to B, where the minimum is 540 s.",
        "Train X-7 gets 510 s from B to C, where the minimum is 540 s.",
    ]


def test_a_dropped_stop_that_no_train_shows_saves_a_minute(planner):
    draft = planner.feed(hourly(S="A 5, B 16/17, D 35", X=EXPRESS), {("run S", "/C-D"): 45})
    assert draft.delays_s("S-8") == [0, 600 + 645 - 60 - 18 * 60]


def test_a_stop_in_which_a_train_no_longer_waits_is_borrowed(tmp_path):
    waiting = hourly(S="A 5, B 16/23, C 34/35, D 46", X="A 8, C 30/31, D 42")
    planner, long_stop = Planner(tmp_path, waiting), {("dwell S", "/B"): 540}
    assert planner.feed(waiting, long_stop).delays_s("S-8") == [0, 90, 0]
    free = planner.feed(hourly(S=STOPPER, X=EXPRESS), long_stop)
    assert free.delays_s("S-8") == [0, 0, 0]
    assert free.carried.borrowed.sum() == 4
