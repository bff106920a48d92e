from datetime import date, timedelta

import polars as pl
import pytest

from railopt.errors import InputError
from tests.night.problem.railway import (
    MONDAY,
    WEEKDAYS,
    as_timetable,
    cycle_of,
    directions_of,
    event_values,
    notice,
    prepare,
    process_values,
    service,
    tables_of,
    trains_of,
)

HOURLY = "A 5, B 15/16, C 30"


def test_peak_extras_stay_where_they_are_and_count():
    (found,) = prepare("A B C", service("R", HOURLY), service("P", "A 35, C 55", hours=[7, 8]))

    assert trains_of(found) == ["R A:05"]
    assert tables_of(found)["patterns"].select("trains_seen", "trains_covered").row(0) == (70, 60)
    assert tables_of(found)["left_out_trains"].select("line", "departure_s", "days").rows() == [
        ("P", 7 * 3600 + 2100, 5),
        ("P", 8 * 3600 + 2100, 5),
    ]
    events = found.model.network.events
    extras = events.line == "P"
    assert (events.max_shift_s[extras].tolist(), events.weight[extras].tolist()) == ([0] * 4, [0, 1, 0, 1])


def test_in_a_timetable_of_an_hour_or_so_every_train_may_move():
    (found,) = prepare("A B C", service("R", HOURLY, [7, 8]), service("P", "A 35, C 55", hours=[7]))

    assert trains_of(found) == ["R A:05", "P A:35"]


def test_the_commonest_variant_stands_for_its_slot():
    usual, slower = service("R", HOURLY, range(7, 16)), service("R", "A 4, B 15/17, C 32", range(16, 19))
    (found,) = prepare("A B C", usual, slower)

    assert list(event_values(found, "time_s").values()) == [300, 900, 960, 1800]
    assert tables_of(found)["patterns"].select("coverage", "trains_exact").row(0) == (1, 45)


def test_a_train_listed_twice_counts_once():
    (found,) = prepare("A B C", service("R", HOURLY), service("R", "A 5.5, B 15/16, C 30.5"))

    assert trains_of(found) == ["R A:05"]
    assert tables_of(found)["patterns"]["coverage"][0] == 1
    assert notice(found, "listed_twice").startswith("14 journeys")


def test_trains_that_differ_a_little_from_hour_to_hour_share_a_slot():
    variants = (service("R", f"A 5, B 15/16, C {30 + late / 2}", range(7 + late, 19, 3)) for late in range(3))
    (found,) = prepare("A B C", *variants)

    assert tables_of(found)["patterns"].select("trains_per_cycle", "coverage", "trains_exact").row(0) == (
        1,
        1,
        20,
    )


@pytest.mark.parametrize(
    ("hours", "every_s"),
    [
        (range(6, 20, 2), 7200),
        (range(7, 20, 3), 10_800),
        ([7, 8, 9, 16, 17, 18], 3600),
        ([7, 8, 10, 12, 14, 16, 18], 3600),
        ([7, 8, 16, 17], None),
        ([7, 17], None),
    ],
)
def test_a_slot_is_regular_or_fills_a_peak(hours, every_s):
    (found,) = prepare("A B C", service("R", HOURLY), service("X", "A 35, C 55", hours))

    assert found.day.slots.period_s == 3600
    assert [slot.every_s for slot in found.day.slots.slots] == [3600, *([every_s] if every_s else [])]


def test_each_direction_has_its_own_interval():
    _, reverse = prepare("A B C", service("R", HOURLY), service("R", "C 0, A 20", [8, 11, 16]))

    assert set(event_values(reverse, "max_shift_s").values()) == {180}


def test_a_short_working_shares_its_slot_and_has_a_budget_of_its_own():
    whole, short = service("R", HOURLY, [7, 8, *range(10, 19)]), service("R", "A 5, B 15", [9])
    (found,) = prepare("A B C", whole, short)

    assert trains_of(found) == ["R A:05"]
    budgets = {each.name: len(each.processes) for each in found.model.network.budgets}
    assert budgets == {"R A:05": 3, "R A:05 at 09:05": 1}


def test_a_part_of_a_train_that_is_listed_again_counts_once():
    (found,) = prepare("A B C", service("R", HOURLY), service("R", "B 16, C 30"))

    assert found.model.network.events.weight.sum() == 12 * 2
    assert tables_of(found)["day_timetable"]["slot"].unique().to_list() == ["R A:05"]


def test_outside_the_hours_a_train_follows_its_slot_unless_it_is_tighter():
    later = service("R", "A 5, B 15/16, C 30.5", [20]), service("R", "A 5, B 15/16, C 29.5", [21])
    (found,) = prepare("A B C", service("R", HOURLY), *later)

    slots = dict(tables_of(found)["day_timetable"].select("train", "slot").rows())
    assert (slots["RA5-6"], slots["RA5-20"], slots["RA5-21"]) == ("R A:05", "R A:05", None)


def weekdays(first, count):
    return [day for day in (first + timedelta(days) for days in range(2 * count)) if day.weekday() < 5][
        :count
    ]


@pytest.mark.parametrize(
    ("first", "newest", "plan", "hours", "followed"),
    [
        (date(2025, 1, 6), 12, "A 20, B 30/31, C 45", range(7, 19), True),
        (date(2025, 1, 6), 7, "A 20, B 30/31, C 45", range(7, 19), False),
        (date(2025, 1, 6), 20, "A 20, B 35/36, C 55", range(7, 19), False),
        (date(2025, 1, 6), 20, "A 20, B 30/31, C 45", range(7, 16), False),
        (date(2025, 1, 6), 36, "A 20, B 35/36, C 55", range(7, 19), True),
        (date(2024, 7, 22), 12, "A 20, B 30/31, C 45", range(7, 19), False),
    ],
    ids=["new", "too new", "slower works", "thinner works", "slower for good", "Christmas"],
)
def test_the_plan_comes_from_the_usual_days(first, newest, plan, hours, followed):
    days = weekdays(first, 120)
    (found,) = prepare(
        "A B C", service("R", HOURLY, days=days[:-newest]), service("R", plan, hours, days[-newest:])
    )

    assert trains_of(found) == ["R A:20" if followed else "R A:05"]
    assert (notice(found, "timetable_changing") is None) == followed


def test_the_planned_day_is_the_one_most_like_the_others():
    odd = service("X", "A 35, C 55", [9], WEEKDAYS[4:5])
    (found,) = prepare("A B C", service("R", HOURLY), odd)

    assert found.day.days.planned == WEEKDAYS[3]
    assert "X" not in found.model.network.events.line


@pytest.mark.parametrize(
    ("hours", "period_s"), [(range(6, 20, 2), 7200), ([12], 86_400), ([8, 11, 16], 86_400)]
)
def test_a_sparse_service_gets_a_longer_period_and_a_warning(hours, period_s):
    (found,) = prepare("A B C", service("R", HOURLY, hours))

    assert cycle_of(found).network.period_s == period_s
    assert tables_of(found)["patterns"]["coverage"][0] == 1
    assert str(period_s) in notice(found, "longer_period")


def test_a_new_timetable_takes_over_after_four_days():
    def found_with(new_days):
        old = service("R", HOURLY, days=WEEKDAYS[:-new_days])
        return prepare("A B C", old, service("R", "A 20, B 30/31, C 45", days=WEEKDAYS[-new_days:]))[0]

    assert trains_of(found_with(4)) == ["R A:20"]
    assert notice(found_with(4), "timetable_changing") is None
    assert trains_of(found_with(2)) == ["R A:05"]
    assert str(WEEKDAYS[-1]) in notice(found_with(2), "timetable_changing")


def test_date_days_hours_and_as_of_choose_the_pattern():
    services = (
        service("R", HOURLY, range(6, 20), WEEKDAYS[:5]),
        service("N", "A 40, C 59", range(20, 24), WEEKDAYS[:5]),
        service("S", "A 10, C 40", days=[MONDAY + timedelta(5)]),
        service("New", "A 25, C 50", days=WEEKDAYS[5:10]),
    )

    def trains(**options):
        return trains_of(prepare("A B C", *services, **options)[0])

    assert trains() == ["New A:25"]
    assert trains(as_of=WEEKDAYS[4]) == ["R A:05"]
    assert trains(toml="reference_date = 2025-03-04") == ["R A:05"]
    assert trains(toml='days = ["Saturday"]') == ["S A:10"]
    assert trains(toml='hours = "20:00-24:00"', as_of=WEEKDAYS[4]) == ["N A:40"]


def test_a_half_finished_last_day_does_not_count():
    (found,) = prepare("A B C", service("R", HOURLY), service("R", HOURLY, [7], [WEEKDAYS[5]]))

    assert tables_of(found)["patterns"]["last_date"][0] == WEEKDAYS[4]
    assert notice(found, "timetable_changing") is None


def test_times_increase_past_the_end_of_the_cycle():
    (found,) = prepare("A B C", service("R", "A 50, B 70/72, C 145"))

    assert list(event_values(found, "time_s").values()) == [3000, 4200, 4320, 8700]


def test_rows_may_come_in_any_order_even_where_stations_share_a_minute():
    records = pl.concat([service("R", "A 5, B 5, C 5, D 9"), service("R", "D 20, C 24, B 24, A 24")])
    forward, reverse = prepare("A B C D", records.sample(fraction=1, shuffle=True, seed=1))

    assert "".join(cycle_of(forward).network.events.station) == "ABBCCD"
    assert "".join(cycle_of(reverse).network.events.station) == "DCCBBA"


def test_a_train_that_turns_back_is_one_train_and_keeps_its_stop():
    (both,) = prepare("B C", service("Y", "C 0, B 10/15, D 30"), toml='branches = [["B", "D"]]')

    assert directions_of(both) == ["forward", "reverse"]
    assert process_values(both, "dwell") == {"Y C:00/B": 300}


@pytest.mark.parametrize(
    ("stations", "plan", "directions"),
    [
        ("A B C D A", "A 0, B 8/9, C 17/18, D 26/27, A 35", ["forward"]),
        ("A B C D A", "A 0, D 8/9, C 17/18, B 26/27, A 35", ["reverse"]),
        ("A B C D A", "C 0, D 8/9, A 17/18, B 26", ["forward"]),
        ("A B C D B A", "A 0, B 8/9, D 17/18, C 26/27, B 35/36, A 44", ["reverse"]),
    ],
)
def test_a_train_goes_round_a_ring_or_a_loop_without_turning(stations, plan, directions):
    others = [service("", f"{station} 0, Z 9", [8]) for station in "ABCD"]
    (found,) = prepare(stations, service("O", plan), *others)

    assert directions_of(found) == directions
    assert set(process_values(found, "dwell").values()) == {30}
    assert len(event_values(found, "time_s")) == 2 * plan.count(",")


def test_a_ring_that_is_listed_open_has_no_train_against_the_flow():
    (found,) = prepare("A B C D", service("O", "A 0, B 8/9, C 17/18, D 26/27, A 35"))

    assert directions_of(found) == ["forward"]
    assert "list A again" in notice(found, "open_ring")


def test_with_departures_alone_their_delay_stands_for_the_arrivals():
    departures = service("R", "A 5, B 15/16, C 30/31").with_columns(
        pl.col("actual_departure_s") + 40,
        planned_arrival_s=pl.lit(None, pl.Int32),
        actual_arrival_s=pl.lit(None, pl.Int32),
    )
    (found,) = prepare("A B C", departures)

    delays = found.history.calls.head(3).select(pl.col("actual_arrival_s") - pl.col("planned_arrival_s"))
    assert delays.to_series().to_list() == [None, 40, 40]
    assert notice(found, "departures_only")


def test_arrivals_alone_make_a_pattern_and_show_the_entry_delay():
    arrivals = service("R", "A 4/5, B 15/16, C 30").with_columns(
        pl.col("actual_arrival_s") + 40,
        planned_departure_s=pl.lit(None, pl.Int32),
        actual_departure_s=pl.lit(None, pl.Int32),
    )
    (found,) = prepare("A B C", arrivals)

    assert list(event_values(found, "time_s").values()) == [240, 900, 900, 1800]
    delays = found.history.calls.head(3).select(pl.col("actual_departure_s") - pl.col("planned_departure_s"))
    assert delays.to_series().to_list() == [40, None, None]


def test_a_timetable_is_read_from_the_run_date_on():
    planned = pl.concat(
        [service("Old", HOURLY, days=WEEKDAYS[:10]), service("New", "A 30, C 50", days=WEEKDAYS[10:])]
    )

    def trains(as_of):
        return trains_of(prepare("A B C", timetable=as_timetable(planned), as_of=as_of)[0])

    assert trains(MONDAY - timedelta(100)) == trains(WEEKDAYS[2]) == ["Old A:05"]
    assert trains(WEEKDAYS[10]) == trains(MONDAY + timedelta(100)) == ["New A:30"]


def test_a_direction_with_no_trains_is_skipped_with_a_note():
    (found,) = prepare("C B A", service("R", HOURLY))

    assert directions_of(found) == ["reverse"]
    assert "forward" in notice(found, "no_trains")


@pytest.mark.parametrize(
    ("stations", "toml", "message"),
    [
        ("A Z", "", "no train runs between"),
        ("A B C", 'hours = "01:00-04:00"', "set `hours`"),
        ("A B C", 'days = ["sun"]', "no train runs on sun; its trains run from 2025-03-03 to 2025-03-07"),
        ("A B C", "reference_date = 2024-01-01", "no train runs on the reference_date"),
        ("A B C", 'lines = ["Q"]', "no train of line 'Q'"),
        ("A B C", 'branches = [["C", "A"]]', "run in a circle"),
        ("A B B C", "", "listed twice in a row"),
        ("A B C", 'branches = [["Y", "Z"]]', "one of them on the corridor"),
    ],
)
def test_a_corridor_with_no_pattern_says_why(stations, toml, message):
    with pytest.raises(InputError, match=f"railopt.toml: corridor 'test': .*{message}"):
        prepare(stations, service("R", HOURLY), service("Elsewhere", "Y 0, Z 10"), toml=toml)
