"""Follow-ups by hand. The first train loses 100 s on its way to B, and a new plan gives it just those."""

from dataclasses import replace
from datetime import date
from math import inf, isnan, nan
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from railopt.config.settings import Settings
from railopt.night.evidence import follow_up as module
from railopt.night.evidence.follow_up import TrackRecord, observed_change_s
from railopt.night.evidence.response import Slowdown
from railopt.night.problem.memory import EarlierOption, Memory
from railopt.night.problem.model import Part
from tests.night.evidence.logs import LoggedFit, log_to_plans

CHANGED, SAME = "a" * 15 + "b" * 10, "a" * 25
# Afterwards the first train is 20 s late at B, and the second 10 s later than it was.
DELAYS_S = np.repeat([[0.0, 100, 100, 0, 0, 50, 50, 0], [0, 20, 20, 0, 0, 60, 60, 0]], [15, 10], axis=0)


@pytest.fixture
def record_of(monkeypatch):
    def build(*trains, delays_s=DELAYS_S, options=(), parts=None, used_s=(), response=None, **more):
        """`used_s` is how much longer the first run took after each change."""
        fit = LoggedFit.of(log_to_plans(*trains or (CHANGED, SAME), delays_s=delays_s, **more))
        fit = replace(fit, model=replace(fit.model, parts=parts or fit.model.parts))
        remaining_s = iter(used_s)

        def slowdowns(network, chains, log, change):
            if (longer_s := next(remaining_s, None)) is not None:
                yield Slowdown(change.day + 9, np.array([1]), 100, longer_s, 25, ("run", "A", "B"))

        def refit(model, history, settings):
            first, last = (
                (each - date(1970, 1, 1)).days for each in (settings.history_from, settings.history_to)
            )
            return LoggedFit(fit.log.on_days(np.arange(first, last + 1)), model)

        monkeypatch.setattr(module, "slowdowns", slowdowns)
        monkeypatch.setattr(module, "fit_disturbances", refit)
        alignments = [
            SimpleNamespace(name="line", spelling={"B": "Bee"}),
            SimpleNamespace(name="other", spelling={}),
        ]
        problem = SimpleNamespace(
            model=fit.model,
            history=None,
            settings=Settings(response=response),
            day=SimpleNamespace(area=SimpleNamespace(alignments=alignments)),
            memory=Memory(options={("line", "forward"): options}),
        )
        return TrackRecord(problem, fit)

    return build


def test_every_figure_of_a_follow_up(record_of):
    (found,) = record_of().follow_ups()

    assert found[1:7] == (date(1970, 1, 16), 15, 10, 1, 1, 0.5)
    # Each train weighs 1 at B and 3 at C. With the response, B is 35 s late and C 15 s.
    assert found[7:10] == approx(((100 + 50) / 8, -100 / 8, (35 - 100 + 3 * 15) / 8))
    assert found[10:12] == approx(((20 - 100 - 10) / 8, 0))
    assert (found.response, found.resemblance) == (None, None)


def test_early_running_is_no_delay_and_a_time_that_one_side_lacks_is_left_out(record_of):
    delays_s = DELAYS_S.copy()
    delays_s[15:, 3], delays_s[:15, 7] = -30, nan

    (found,) = record_of(delays_s=delays_s).follow_ups()

    assert (found.affected_share, found.before_mean_delay_s) == approx((4 / 5, 150 / 5))
    assert found.observed_change_s == approx((20 - 100 - 4 * 10) / 5)


def test_only_a_part_that_has_a_changed_train_on_both_sides_is_followed_up(record_of):
    first, second = (
        Part("line", way, np.arange(8) // 4 == train) for train, way in enumerate(("forward", "reverse"))
    )
    at_b = Part("other", "forward", np.arange(8) == 1)
    at_c = Part("other", "reverse", np.arange(8) == 3)
    found = list(record_of(parts=(first, second, at_b, at_c), used_s=[75]).follow_ups())

    assert [(each.part, each.control_trains) for each in found] == [(first, 0), (at_b, 0), (at_c, 0)]
    assert [each.response and each.response.value for each in found] == [approx(0.55), approx(0.55), None]

    delays_s = DELAYS_S.copy()
    delays_s[:15, 3] = nan
    assert list(record_of(parts=(at_c,), delays_s=delays_s).follow_ups()) == []


@pytest.mark.parametrize(
    ("old_s", "new_s", "controls"),
    [(100, 105, 1), (100, 105.1, 0), (100, 94.9, 0), (10, 11, 1), (10, 11.1, 0)],
)
def test_a_train_is_no_control_if_its_delay_is_predicted_to_move_by_a_twentieth_and_a_second(
    record_of, monkeypatch, old_s, new_s, controls
):
    prediction = module._Prediction(*(np.repeat([50, each_s], 4) for each_s in (old_s, new_s, 999)))
    monkeypatch.setattr(TrackRecord, "_predicted", lambda *_: prediction)

    (found,) = record_of().follow_ups()

    assert (found.control_trains, found.affected_share) == (controls, 1 - controls / 2)
    assert found.predicted_change_s == approx((new_s - old_s) / 2 * (1 - controls))


def test_a_train_with_other_stops_is_left_out_beside_one_that_can_be_simulated(record_of):
    comparable = np.tile(np.arange(8) < 4, (25, 1))
    (some,) = record_of(CHANGED, CHANGED, comparable=comparable).follow_ups()
    (none,) = record_of(SAME, CHANGED, comparable=comparable).follow_ups()

    assert some[4:7] == (2, 0, 0.5)
    assert (some.predicted_change_s, some.observed_change_s) == approx((-100 / 8, -80 / 8))
    assert isnan(none.predicted_change_s) and isnan(none.cautious_change_s)
    assert none.observed_change_s == approx((10 + 80) / 8)


def test_a_prediction_uses_the_old_plan_and_the_response_that_earlier_changes_had_shown(record_of):
    days = "c" * 15 + "a" * 10 + "b" * 10
    record = record_of(days, delays_s=np.array([0, 150, 150, 0]), used_s=[75, 65])

    first, second = record.follow_ups()

    # C has 180 s in hand under the first plan, and 120 s under the others.
    assert first.predicted_change_s == approx(3 * 30 / 4)
    assert second.cautious_change_s == approx((55 - 100 + 3 * 55) / 4)
    assert record.response == round((0.35 + 0.75 + 0.65) / 3, 2)


def test_the_prediction_rests_on_all_the_days_of_the_changed_trains_old_plan_and_no_other(record_of):
    at_b_s = np.array([999] * 3 + [10] + [50] * 10 + [90] + [0] * 10)
    delays_s = np.outer(at_b_s, [0, 1, 1, 0, 0, 1, 1, 0])

    (found,) = record_of("---" + CHANGED[3:], SAME, delays_s=delays_s).follow_ups()

    assert found.predicted_change_s == approx(-(10 + 10 * 50 + 90) / 12 / 8)


def test_a_control_counts_though_only_a_minor_stop_is_measured(record_of):
    delays_s = DELAYS_S.copy()
    delays_s[:, 7] = nan

    (found,) = record_of(delays_s=delays_s).follow_ups()

    assert (found.control_trains, found.affected_share) == (1, 4 / 5)


@pytest.mark.parametrize(("most_events", "predicted"), [(None, 12), (11, 2), (3, 1)])
def test_only_the_newest_changes_get_a_prediction(record_of, monkeypatch, most_events, predicted):
    if most_events:
        monkeypatch.setattr(module, "_MOST_EVENTS_FITTED", most_events)

    found = record_of(("a" * 20 + "b" * 20) * 7, delays_s=0).follow_ups()

    assert [isnan(each.predicted_change_s) for each in found] == [True] * (13 - predicted) + [
        False
    ] * predicted


def test_the_notice_gives_the_response_and_the_changes_that_show_it(record_of):
    record = record_of("c" * 15 + "a" * 10 + "b" * 10, delays_s=0, used_s=[75])

    (notice,) = record.notices()
    assert notice.message.startswith("The response is taken as 0.55 (0.20 to 0.90), from 1 change(s)")
    assert list(record_of().notices()) == list(record_of(used_s=[75], response=0.2).notices()) == []


def test_the_default_response_stays_possible_until_the_changes_rule_it_out(record_of):
    assert (record_of().response, record_of().possible_response) == (0.35, 0.35)
    record = record_of("c" * 15 + "a" * 10 + "b" * 10, delays_s=0, used_s=[-20, -20])
    assert (record.response, record.possible_response) == (0, round(1.96 / 48**0.5, 2))


def earlier(name, shift_s, was_advised=False, times_s=(600, 660)):
    keys = zip(("Bee", "Bee"), ("arrival", "departure"), times_s, strict=True)
    return EarlierOption(name, was_advised, dict.fromkeys(keys, shift_s))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([earlier("far", 300, True), earlier("near", 150)], ("near", 0.8, False)),
        ([earlier("one", 100), earlier("advised", 100, True)], ("advised", 1, True)),
        ([earlier("far", 300)], ("far", 0.5, False)),
        ([earlier("too far", 301)], None),
        ([earlier("of another plan", 100, times_s=(700, 760))], None),
    ],
)
def test_the_new_plan_is_named_after_the_option_that_shares_most_and_at_least_half(
    record_of, options, expected
):
    (found,) = record_of(options=options).follow_ups()

    assert found.resemblance == expected


def test_an_option_goes_by_the_times_of_the_old_plan(record_of):
    options = [earlier("undone", -100, times_s=(700, 760))]
    (found,) = record_of("b" * 15 + "a" * 10, SAME, options=options).follow_ups()

    assert found.resemblance == ("undone", 1, False)


def observed(days, before_s, after_s):
    before = (np.arange(len(days)) < len(before_s))[:, None]
    delays_s = np.array([*before_s, *after_s], float)[:, None]
    return observed_change_s(np.array(days), delays_s, before, ~before, np.ones(1), np.zeros(1))


@pytest.mark.parametrize(("days", "variance"), [((4, 10, 11, 17), 100), ((4, 5, 6, 7), 100 / 3)])
def test_days_from_one_monday_to_sunday_count_as_one_if_that_widens_the_interval(days, variance):
    found = observed([*days, 30, 31, 32, 33], [0, 0, 20, 20], [50] * 4)

    assert found == approx((40, 3.18245 * variance**0.5), rel=1e-5)


def test_one_day_on_a_side_gives_a_change_but_no_interval():
    assert observed([0, 1, 2], [10, 30], [50]) == (30, inf)


def test_a_control_that_is_missing_on_some_days_does_not_make_them_look_good():
    """Nothing changed. The days after are all 40 s worse, and a control that is always later has gaps."""
    delays_s = np.add.outer([0.0, 0, 0, 40, 40, 40], [50, 10, 200])
    delays_s[:2, 2] = delays_s[0, 0] = nan
    cells = [side[:, None] & ~np.isnan(delays_s) for side in (np.arange(6) < 3, np.arange(6) >= 3)]
    shares, controls = np.array([1, 0, 0]), np.array([0, 1, 1])

    found = observed_change_s(np.arange(6), delays_s, *cells, shares, controls)

    assert found == approx((0, 0), abs=0.1)


def test_only_the_days_of_the_changed_trains_give_an_interval():
    before = np.array([[True, True], [False, True], [False, False], [False, False]])
    after = np.array([[False, False], [False, False], [True, True], [True, True]])

    found = observed_change_s(
        np.arange(4), np.zeros((4, 2)), before, after, np.array([1, 0]), np.array([0, 1])
    )

    assert found == (0, inf)


def test_a_response_that_was_complete_only_on_the_day_of_a_change_is_not_known_before_it(record_of):
    record = record_of("c" * 15 + "a" * 10 + "b" * 10, delays_s=np.array([0, 150, 150, 0]), used_s=[75])
    first, second = record._slowdowns
    record._slowdowns[first][0] = record._slowdowns[first][0]._replace(day=second.day)

    assert list(record.follow_ups())[1].cautious_change_s == approx((35 - 100 + 3 * 35) / 4)
