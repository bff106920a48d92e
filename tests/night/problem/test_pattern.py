from datetime import timedelta

import polars as pl
import pytest

from railopt.errors import InputError
from tests.night.problem.railway import (
    MONDAY,
    WEEKDAYS,
    as_timetable,
    event_values,
    notice,
    prepare,
    service,
    trains_of,
)

HOURLY = "A 5, B 15/16, C 30"


def test_peak_extras_are_left_out_and_counted():
    (found,) = prepare("A B C", service("R", HOURLY), service("P", "A 35, C 55", hours=[7, 8]))

    assert trains_of(found) == ["R A:05"]
    assert found.tables["patterns"].select("trains_seen", "trains_covered").row(0) == (70, 60)
    assert found.tables["left_out_trains"].select("line", "departure_s", "days").rows() == [
        ("P", 7 * 3600 + 2100, 5),
        ("P", 8 * 3600 + 2100, 5),
    ]


def test_the_commonest_variant_stands_for_its_slot():
    usual, slower = service("R", HOURLY, range(7, 16)), service("R", "A 4, B 15/17, C 32", range(16, 19))
    (found,) = prepare("A B C", usual, slower)

    assert list(event_values(found, "time_s").values()) == [300, 900, 960, 1800]
    assert found.tables["patterns"].select("coverage", "trains_exact").row(0) == (1, 45)


def test_a_train_listed_twice_counts_once():
    (found,) = prepare("A B C", service("R", HOURLY), service("R", "A 5.5, B 15/16, C 30.5"))

    assert trains_of(found) == ["R A:05"]
    assert found.tables["patterns"]["coverage"][0] == 1
    assert notice(found, "listed_twice").startswith("60 journeys")


def test_a_pattern_that_few_trains_follow_exactly_is_flagged():
    variants = (service("R", f"A 5, B 15/16, C {30 + late}", range(7 + late, 19, 3)) for late in range(3))
    (found,) = prepare("A B C", *variants)

    assert "Only 33% of the forward trains" in notice(found, "loose_pattern")


def test_a_train_in_every_other_hour_is_not_hourly():
    services = service("R", HOURLY), service("X", "A 35, C 55", range(6, 20, 2))

    assert trains_of(prepare("A B C", *services)[0]) == ["R A:05"]
    assert len(trains_of(prepare("A B C", *services, toml="period_s = 7200")[0])) == 3


@pytest.mark.parametrize(
    ("hours", "period_s"), [(range(6, 20, 2), 7200), ([12], 86_400), ([8, 11, 17], 86_400)]
)
def test_a_sparse_service_gets_a_longer_period_and_a_warning(hours, period_s):
    (found,) = prepare("A B C", service("R", HOURLY, hours))

    assert found.model.network.period_s == period_s
    assert found.tables["patterns"]["coverage"][0] == 1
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

    assert found.tables["patterns"]["last_date"][0] == WEEKDAYS[4]
    assert notice(found, "timetable_changing") is None


def test_times_increase_past_the_end_of_the_cycle():
    (found,) = prepare("A B C", service("R", "A 50, B 70/72, C 145"))

    assert list(event_values(found, "time_s").values()) == [3000, 4200, 4320, 8700]


def test_rows_may_come_in_any_order_even_where_stations_share_a_minute():
    records = pl.concat([service("R", "A 5, B 5, C 5, D 9"), service("R", "D 20, C 24, B 24, A 24")])
    forward, reverse = prepare("A B C D", records.sample(fraction=1, shuffle=True, seed=1))

    assert "".join(forward.model.network.events.station) == "ABBCCD"
    assert "".join(reverse.model.network.events.station) == "DCCBBA"


def test_a_train_that_turns_back_onto_a_branch_runs_in_both_directions():
    forward, reverse = prepare("B C", service("Y", "C 0, B 10/15, D 30"), toml='branches = [["B", "D"]]')

    assert event_values(reverse, "max_shift_s") == {"Y C:00/C/dep": 180, "Y C:00/B/arr": 0}
    assert event_values(forward, "max_shift_s") == {"Y B:15/B/dep": 0, "Y B:15/D/arr": 180}


def test_arrivals_alone_make_a_pattern_and_show_the_entry_delay():
    arrivals = service("R", "A 4/5, B 15/16, C 30").with_columns(
        pl.col("actual_arrival_s") + 40,
        planned_departure_s=pl.lit(None, pl.Int32),
        actual_departure_s=pl.lit(None, pl.Int32),
    )
    (found,) = prepare("A B C", arrivals)

    assert list(event_values(found, "time_s").values()) == [240, 900, 900, 1800]
    delays = found.history.head(3).select(pl.col("actual_departure_s") - pl.col("planned_departure_s"))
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

    assert found.directions == ["reverse"]
    assert "forward" in notice(found, "no_trains")


@pytest.mark.parametrize(
    ("stations", "toml", "message"),
    [
        ("A Z", "", "no train runs between"),
        ("A B C", 'hours = "01:00-04:00"', "set `hours`"),
        ("A B C", 'days = ["sun"]', "no train runs on sun; its trains run from 2025-03-03 to 2025-03-07"),
        ("A B C", "reference_date = 2024-01-01", "no train runs on the reference_date"),
        ("A B C", 'lines = ["Q"]', "no train of line 'Q'"),
        ("A B C A", "", "run in a circle"),
        ("A B C", 'branches = [["Y", "Z"]]', "one of them on the corridor"),
    ],
)
def test_a_corridor_with_no_pattern_says_why(stations, toml, message):
    with pytest.raises(InputError, match=f"railopt.toml: corridor 'test': .*{message}"):
        prepare(stations, service("R", HOURLY), service("Elsewhere", "Y 0, Z 10"), toml=toml)
