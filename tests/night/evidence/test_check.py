"""The check, on shifts chosen by hand: each kind of conflict just within its limit, and just beyond."""

from dataclasses import replace

import polars as pl
import pytest

from railopt.ingest.schema import LINKS
from railopt.night.evidence.check import Check, conflicts
from tests.night.problem.railway import WEEKDAYS, as_timetable, prepare, service

DAY = WEEKDAYS[:1]
LINE = service("R", "A 10, B 25/29, C 44", range(7, 11), DAY)
SINGLE_TRACK = "sections = [{ from_station = 'A', to_station = 'C', tracks = 1, crossing_s = 90 }]"


def extra(plan, line="X", days=DAY):
    return service(line, plan, [8], days)


def found(*others, toml="", links=(), stations="A B C", may_take_longer=False, **shifts_s):
    """The conflicts if the slot of R moves, as in B_arrival=60."""
    timetable = as_timetable(pl.concat([LINE, *others]))
    timetable = replace(timetable, links=pl.DataFrame(list(links), LINKS))
    problem = prepare(stations, timetable=timetable, toml=f"reference_date = {DAY[0]}\n{toml}")[0]
    events = problem.model.network.events
    moves_s = [
        shifts_s.get(f"{station}_{kind}", 0) * (line == "R")
        for line, station, kind in zip(events.line, events.station, events.kind, strict=True)
    ]
    return conflicts(problem.day, problem.model, events.time_s + moves_s, may_take_longer=may_take_longer)


def link(kind, to_train, **more):
    return {"kind": kind, "from_train": f"RA10-8 {DAY[0]}", "to_train": f"{to_train}-8 {DAY[0]}", **more}


CHANGE = link("minimum", "XB31", from_station="B", to_station="B", min_s=240)


@pytest.mark.parametrize(
    ("others", "options", "event", "limit_s", "words"),
    [
        (
            [extra("A 14, B 29")],
            {},
            "B_arrival",
            60,
            "is only 179 s behind train RA10-8 2025-03-03, reaching B at 08:26:01",
        ),
        (
            [extra("A 6, B 20")],
            {"may_take_longer": True},
            "A_departure",
            -60,
            "leaving A at 08:06 (240 s today, 180 s needed)",
        ),
        ([extra("A 12, B 27")], {}, "B_arrival", 0, "(120 s today, 180 s needed)"),
        ([extra("A 14, B 29")], {"toml": "headway_s = 120"}, "B_arrival", 120, "120 s needed"),
        ([extra("B 28, A 43")], {"toml": SINGLE_TRACK}, "B_arrival", 90, "on the single track from A to B"),
        ([extra("B 31, Z 50")], {"links": [CHANGE]}, "B_arrival", 120, "at B gets 239 s, and needs 240 s"),
        (
            [extra("C 49, A 70")],
            {"links": [link("turnaround", "XC49", min_s=200)], "may_take_longer": True},
            "C_arrival",
            100,
            "The turnaround",
        ),
        (
            [extra("C 46, Z 70")],
            {"links": [link("through", "XC46")], "may_take_longer": True},
            "C_arrival",
            90,
            "The stop",
        ),
        (
            [extra("C 46, Z 70")],
            {"links": [link("through", "XC46")]},
            "C_arrival",
            0,
            "stands 1 s longer at C",
        ),
        ([extra("Z 0, B 20/29, C 44")], {}, "C_arrival", 0, "are one, but move 1 s apart at C"),
        ([], {}, "B_arrival", 210, "gets 29 s at B, and needs 30 s"),
        (
            [],
            {"toml": "processes = [{ min_s = 800 }]"},
            "B_departure",
            100,
            "gets 799 s from B to C, and needs 800 s",
        ),
        ([], {"toml": "step_s = 0"}, "A_departure", 0, "takes 1 s longer"),
    ],
)
def test_a_conflict_begins_one_second_beyond_its_limit(others, options, event, limit_s, words):
    beyond_s = -1 if limit_s < 0 or "1 s longer" in words or "apart" in words else 1

    assert found(*others, **options, **{event: limit_s}) == []
    assert words in " ".join(found(*others, **options, **{event: limit_s + beyond_s}))


def test_a_change_of_order_is_a_conflict():
    assert "gets ahead of" in found(extra("A 13, B 28"), B_arrival=200)[0]


def test_only_trains_that_run_on_one_day_can_conflict():
    next_day = WEEKDAYS[1:2]
    assert found(extra("A 14, B 29", days=next_day), B_arrival=120) == []
    assert found(
        extra("A 14, B 29", days=next_day), service("R", "A 10, B 25/29, C 44", [8], next_day), B_arrival=120
    )


def test_an_express_is_taken_to_pass_where_its_two_ends_put_it():
    # It passes B at 08:34, five minutes after R has left.
    express = extra("A 19, C 49")
    later = {"B_arrival": 60, "C_arrival": 121, "may_take_longer": True}

    assert not any("leaving B" in each for each in found(express, B_departure=120, **later))
    assert any("leaving B" in each for each in found(express, B_departure=121, **later))


@pytest.mark.parametrize(
    ("shifts_s", "is_close"), [((-120, 60), False), ((-121, 60), True), ((-240, 180), False)]
)
def test_an_express_that_moves_passes_as_far_between_its_ends_as_before(shifts_s, is_close):
    # Half-way it passes B, 210 s after a train has left there.
    slot, local = service("E", "A 19, C 49", range(7, 11), DAY), extra("A 15, B 30/30.5, C 45.5")
    problem = prepare("A B C", timetable=as_timetable(pl.concat([slot, local])))[0]
    train = next(each.train for each in problem.day.simulated if each.train.times_s[0] == 8 * 3600 + 1140)

    sentences = Check(problem.day, problem.model, {train: [shifts_s[0]] * 2 + [shifts_s[1]] * 2}).conflicts(
        True
    )

    assert any("leaving B" in each for each in sentences) == is_close


@pytest.mark.parametrize(("point", "limit_s"), [(2, 45), (3, -45)], ids=["arrival", "departure"])
def test_a_connection_with_a_bus_has_its_slack_and_no_more(point, limit_s):
    problem = prepare("A B C", timetable=as_timetable(LINE))[0]
    train = problem.day.simulated[0].train
    object.__setattr__(train, "slack_s", [(point, 45)])

    def loses_it(shift_s):
        return any(
            "bus at B" in each
            for each in Check(problem.day, problem.model, {train: [shift_s] * 6}).conflicts()
        )

    assert [loses_it(each) for each in (-2 * limit_s, limit_s, limit_s * 46 / 45)] == [False, False, True]


def test_no_train_sets_out_before_its_day():
    problem = prepare("A B C", timetable=as_timetable(LINE))[0]
    train = problem.day.simulated[0].train

    def with_shift(shift_s):
        return " ".join(Check(problem.day, problem.model, {train: [shift_s, 0, 0, 0, 0, 0]}).conflicts())

    assert "before its day" not in with_shift(-train.times_s[0])
    assert "before its day" in with_shift(-train.times_s[0] - 1)


def test_a_slot_that_is_granted_more_time_may_take_longer():
    assert found(toml="budgets = [{ change_s = 60 }]", C_arrival=60) == []
    assert found(toml="budgets = [{ change_s = 1 }]", C_arrival=60) == []
    assert found(toml="budgets = [{ total_s = 900 }]", C_arrival=60) == []
    assert found(toml="budgets = [{ change_s = 0 }]", C_arrival=60) != []


def test_a_leg_between_halts_keeps_most_of_its_time_and_a_halt_its_dwell():
    problem = prepare("A C", timetable=as_timetable(LINE))[0]
    train = problem.day.simulated[0].train

    def with_shifts(*shifts_s):
        return " ".join(Check(problem.day, problem.model, {train: list(shifts_s)}).conflicts())

    assert with_shifts(0, 0, -270, -270, 0, 0) == ""
    assert "gets 629 s from A to B, and needs 630 s" in with_shifts(0, 0, -271, -271, 0, 0)
    assert "gets 239 s at B, and needs 240 s" in with_shifts(0, 0, 1, 0, 0, 0)


def test_a_stop_to_reverse_is_kept_whatever_the_network_says():
    problem = prepare("A B C", service("Y", "A 0, B 10/11, C 20/26, B 35"))[0]
    network = problem.model.network
    careless = replace(problem.model, network=network.with_processes(min_s=network.processes.min_s * 0))
    times_s = network.events.time_s + ((network.events.station == "C") & (network.events.kind == "arrival"))

    assert "gets 359 s at C, and needs 360 s" in conflicts(problem.day, careless, times_s)[0]


def checked_with(problem, shifts_s, number=0):
    train = problem.day.simulated[number].train
    return Check(problem.day, problem.model, {train: list(shifts_s)}).conflicts(may_take_longer=True)


def test_a_conflict_names_both_trains_the_place_and_the_figures():
    assert found(extra("A 14, B 29"), B_arrival=61) == [
        "Train XA14-8 2025-03-03 is only 179 s behind train RA10-8 2025-03-03, reaching B at 08:26:01"
        " (240 s today, 180 s needed)."
    ]
    assert "is only 0 s behind" in found(extra("A 13, B 28"), B_arrival=180)[0]
    assert "gets ahead of" in found(extra("A 13, B 28"), B_arrival=181)[0]


def test_two_trains_that_both_move_can_close_twice_the_furthest_shift():
    problem = prepare("A B C", timetable=as_timetable(pl.concat([LINE, extra("A 17, B 32")])))[0]
    one, other = (each.train for each in problem.day.simulated if each.train.times_s[0] // 3600 == 8)

    def closed_by(shift_s):
        return Check(problem.day, problem.model, {one: [shift_s] * 6, other: [-shift_s] * 4}).conflicts()

    assert (len(closed_by(120)), len(closed_by(120.25))) == (0, 2)


def test_trains_at_one_time_have_no_order_to_keep_unless_they_cross():
    for shift_s in (-30, 30):
        assert found(extra("A 10, B 20"), A_departure=shift_s, may_take_longer=True) == []
    (crossing,) = found(extra("B 25, A 40"), toml=SINGLE_TRACK, B_arrival=1)
    assert "(0 s today, 90 s needed)" in crossing


def test_opposing_trains_do_not_meet_on_double_track():
    assert found(extra("B 28, A 43"), B_arrival=200) == []


def test_two_trains_that_both_pass_untimed_are_compared_at_their_stations_only():
    slot = service("E", "A 10, C 40", range(7, 11), DAY)
    problem = prepare(
        "A B C", timetable=as_timetable(pl.concat([slot, extra("A 14, C 44"), extra("B 50, C 59", "L")]))
    )[0]

    places = [each.split(", ")[1].split(" at ")[0] for each in checked_with(problem, [120] * 4, number=1)]

    assert places == ["leaving A", "reaching C"]


def test_a_time_that_was_estimated_for_an_overtaking_on_open_line_is_no_conflict():
    problem = prepare("A B C", timetable=as_timetable(pl.concat([LINE, extra("A 20, C 36")])))[0]
    assert not problem.day.occupation.side_by_side
    close = [each for each in checked_with(problem, [0, 0, 60, 0, 0, 0], number=1) if "reaching B" in each]

    problem.day.occupation.side_by_side.add(frozenset(each.train for each in problem.day.simulated[1:3]))

    assert (len(close), checked_with(problem, [0, 0, 60, 0, 0, 0], number=1)) == (1, [])


def test_a_train_may_not_arrive_before_it_left_where_no_corridor_has_its_stations():
    problem = prepare("A B", timetable=as_timetable(LINE))[0]

    assert checked_with(problem, [0, 0, 0, 0, -900, -900]) == []
    assert checked_with(problem, [0, 0, 0, 0, -901, -901]) == [
        "Train RA10-7 2025-03-03 gets -1 s from B to C, and needs 0 s."
    ]


def test_a_planners_minimum_frees_a_stop_to_reverse():
    rule = "processes = [{ kind = 'dwell', from_station = 'C', min_s = 240 }]"
    problem = prepare("A B C", service("Y", "A 0, B 10/11, C 20/26, B 35"), toml=rule)[0]

    assert checked_with(problem, [0, 0, 0, 0, 120, 0, 0, 0]) == []
    assert "gets 239 s at C, and needs 240 s" in checked_with(problem, [0, 0, 0, 0, 121, 0, 0, 0])[0]


def test_trains_in_a_pool_may_take_longer_and_others_not():
    other = service("S", "A 30, B 45/46, C 59", range(7, 11), DAY)

    assert found(other, toml="budgets = [{ pooled = true }]", C_arrival=60) == []
    assert len(found(other, toml="budgets = [{ trains = 'S', change_s = 60 }]", C_arrival=60)) == 4


def test_a_network_with_no_day_has_no_other_trains():
    assert conflicts(None, None, None) == []


def test_a_second_listing_of_a_train_is_not_held_to_the_minimum_twice():
    problem = prepare("A B C", timetable=as_timetable(pl.concat([LINE, extra("A 10, B 25/29, C 44, Z 60")])))[
        0
    ]
    ((twin, (first, _)),) = problem.day.twins.items()
    shifts = {each.train: [0, 0, -100, *[0] * (len(each.train.times_s) - 3)] for each in (first, twin)}

    sentences = Check(problem.day, problem.model, shifts).conflicts()

    assert [each.split(" gets ")[1] for each in sentences] == ["800 s from A to B, and needs 841 s."]


def test_a_train_that_comes_from_outside_sets_out_with_its_arrival():
    problem = prepare("B C", service("In", "A 0, B 9/10, C 20", range(7, 11)))[0]
    train = problem.day.simulated[0].train
    object.__setattr__(train, "times_s", (-60, 30, *train.times_s[2:]))

    def is_too_early(shift_s):
        return any("before its day" in each for each in checked_with(problem, [shift_s] * len(train.times_s)))

    assert (is_too_early(0), is_too_early(-1)) == (False, True)


def test_a_train_that_only_follows_its_slot_is_held_to_the_slots_minimum():
    late = service("R", "A 10, B 25/29, C 44", [21], DAY)
    problem = prepare("A B C", timetable=as_timetable(pl.concat([LINE, late])))[0]
    (follower,) = set(problem.day.slots.seats) - set(problem.day.simulated)

    (sentence,) = Check(problem.day, problem.model, {follower.train: [0, 0, -100, 0, 0, 0]}).conflicts()

    assert sentence.endswith("gets 800 s from A to B, and needs 841 s.")
