from datetime import date

import pytest

from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.ingest.records.read import read_records
from tests.ingest.realtime.archives import FEED, at, delays_of, messages_of, poll, read, stop, update

SKIPPED, NO_DATA = {"schedule_relationship": "SKIPPED"}, {"schedule_relationship": "NO_DATA"}
# Each poll lists only what is still to come.
AHEAD = {
    "07:59:30": update(stop(10, None, 20), stop(20, 20, 0), stop(30, 0, 0), stop(40, 0)),
    "08:10:00": update(stop(20, 30, 0), stop(30, 0, 0), stop(40, 0)),
    "08:10:30": update(stop(20, 50, 0), stop(30, 0, 0), stop(40, 0)),
    "08:12:00": update(stop(20, None, 10), stop(30, 10, 10), stop(40, 10)),
    "08:21:00": update(stop(30, 70, 80), stop(40, 80)),
}
DONE = update(stop("B", 60, 70))
CASES = {
    "last prediction": (AHEAD, "A - 20, B 50 10, C 70 80, D - -"),
    "absolute times": (
        {"09:00": update(stop("B", "08:11:05", "08:12:30"), NO_DATA | stop("C"))},
        "A - -, B 65 30, C - -, D - -",
    ),
    "propagation": (
        {"09:00": update(stop("A2", None, 5), stop("D", {"time": at("08:31"), "delay": 0}))},
        "A - 5, B 5 5, C 5 5, D 60 -",
    ),
    "skipped": (
        {"09:00": update(stop(10, None, 5), SKIPPED | stop(20), stop(40, -30))},
        "A - 5, B x, C 5 5, D -30 -",
    ),
    "arrivals only": (
        {"09:00": update(stop(20, 60), stop(30, 90), stop(40, 20))},
        "A - -, B 60 -, C 90 90, D 20 -",
    ),
    "departures only": (
        {"09:00": update(stop(10, None, 5), stop(20, None, 15), stop(30, None, 25))},
        "A - 5, B 15 15, C 25 25, D 25 -",
    ),
    "renumbered": ({"09:00": update(stop(20, 60, 70, stop_id="C"))}, "A - -, B - -, C 60 70, D 70 -"),
    "odd stop and milliseconds": (
        {"09:00": update(stop("X", 9, 9), stop("C", {"time": 1000 * at("08:21")}, 65))},
        "A - -, B - -, C 60 65, D 65 -",
    ),
    "uncertain": (
        {"09:00": update(stop(20, 5, {"delay": 0, "uncertainty": 300}))},
        "A - -, B 5 -, C - -, D - -",
    ),
    "absurd": ({"09:00": update(stop(20, 5, {"time": 7}))}, "A - -, B 5 -, C - -, D - -"),
    "corrected later": (
        {"08:12": update(stop(20, 30, 40)), "08:40": update(stop(20, 45, 55), NO_DATA | stop(30))},
        "A - -, B 45 55, C - -, D - -",
    ),
    "forgotten later": (
        {"08:12": update(stop(20, 30, 40)), "08:40": update(NO_DATA | stop(20))},
        "A - -, B 30 40, C - -, D - -",
    ),
    "put off": (
        {"08:09": update(stop(20, 0, 0)), "08:10": update(stop(10, None, 0), stop(20, 600, 600))},
        "A - 0, B - -, C - -, D - -",
    ),
    "stale trip": ({"08:40": update(stop(20, 30, 40), timestamp=at("08:09"))}, "A - -, B 30 -, C - -, D - -"),
    "delay of the trip": (
        {
            "08:00": update(delay=10),
            "08:11": update(delay=50),
            "08:13": update(delay=70),
            "08:32": update(delay=99),
        },
        "A - 10, B 50 70, C - -, D 99 -",
    ),
    "stated beats propagated": (
        {"08:11": update(stop(20, 50, 50)), "08:21": update(stop(10, None, 5), stop(30, 70, 70))},
        "A - 5, B 50 50, C 70 70, D - -",
    ),
    "cancelled": (
        {"07:59": update(stop(10, None, 0)), "08:05": update(trip={"schedule_relationship": "CANCELED"})},
        "A x, B x, C x, D x",
    ),
    "reinstated": (
        {"07:00": update(trip={"schedule_relationship": "DELETED"}), "09:00": DONE},
        "A - -, B 60 70, C 70 70, D 70 -",
    ),
    "odd last word": (
        {"08:12": update(stop(20, 30, 40)), "08:40": update(stop(99, 0))},
        "A - -, B 30 40, C - -, D - -",
    ),
}


@pytest.mark.parametrize(("polls", "delays"), CASES.values(), ids=CASES)
@pytest.mark.parametrize("is_reversed", [False, True], ids=["by name", "against their names"])
def test_the_last_word_shortly_before_an_event_is_its_measurement(tmp_path, polls, delays, is_reversed):
    (tmp_path / "polls").mkdir()
    for number, when in enumerate(sorted(polls, reverse=is_reversed)):
        (tmp_path / "polls" / str(number)).write_bytes(poll(at(when), polls[when]))

    assert delays_of(read(tmp_path, {}).rows) == delays


def test_the_records_have_the_plan_and_say_how_coarse_they_are(tmp_path):
    records = read(tmp_path, AHEAD)

    assert records.rows.row(1) == (
        date(2025, 3, 3),
        "t1",
        "RE1",
        "B",
        29_400,
        29_450,
        29_520,
        29_530,
        True,
        False,
    )
    assert "Bühl" in records.station_names["name"]
    # The five predictions came 22 s ahead on average, and delay changed by 140 s in 1,260: 4 * 22 / 9.
    assert records.coarseness_s == {date(2025, 3, 3): 10}
    assert read(tmp_path / "after", {"09:00": DONE}).coarseness_s == {}


def test_how_shortly_before_is_a_setting_and_an_archive_that_is_mostly_stale_says_so(tmp_path):
    polls = {"07:59": update(stop(10, None, 0), stop(20, 5, 5)), "08:26": update(stop(40, 9))}

    assert "2 of 3 events were last predicted over 120 s ahead" in messages_of(read(tmp_path, polls))
    assert delays_of(read(tmp_path, polls, {"max_lead_s": 700}).rows) == "A - 0, B 5 -, C - -, D 9 -"


def test_an_approximate_time_is_not_measured_and_a_blank_one_not_listed(tmp_path):
    times = FEED["stop_times.txt"].replace("20,1", "20,0").replace("8:20:00,8:20:00", ",")

    assert delays_of(read(tmp_path, {"09:00": DONE}, stop_times=times).rows) == "A - -, B - -, D 70 -"


def test_a_stop_that_is_called_at_twice_is_told_by_sequence_order_or_time(tmp_path):
    ring = {"stop_times": (",D,40", ",A1,40")}

    for number, last in enumerate(
        [[stop("A1", "08:31")], [stop("A1", 60, stop_sequence=40)], [stop("A1", 60)]]
    ):
        assert delays_of(read(tmp_path / str(number), {"08:30": update(*last)}, **ring).rows).endswith(
            "A 60 -"
        )


@pytest.mark.parametrize(
    ("trip", "event"),
    [
        ({"start_date": "20250303"}, 40),
        ({"start_date": ""}, 40),
        ({"start_date": ""}, "24:20:40"),
        ({"start_date": "20250304"}, "24:20:40"),
        ({"trip_id": "", "route_id": "re", "direction_id": 1, "start_time": "24:10:00"}, 40),
    ],
    ids=["dated", "undated delay", "undated time", "calendar date", "by route"],
)
def test_a_run_past_midnight_belongs_to_the_day_before(tmp_path, trip, event):
    rows = read(tmp_path, {"24:20": update(stop("B", event), trip={"trip_id": "late"} | trip)}).rows

    assert (delays_of(rows, "late"), rows.height) == ("C - -, B 40 -", 2)


def test_an_undated_listing_of_tomorrow_s_train_does_not_overwrite_today_s(tmp_path):
    undated = {"start_date": ""}
    polls = {"08:30": update(stop("D", 40), trip=undated), "15:00": update(stop("D", 0), trip=undated)}

    assert delays_of(read(tmp_path, polls).rows).endswith("D 40 -")


def test_times_count_from_noon_on_the_day_that_the_clocks_change(tmp_path):
    summer = {"time": at("07:31", day=30)}
    sunday = {at("08:00", day=30): update(stop("D", summer), trip={"start_date": "20250330"})}
    rows = read(tmp_path, sunday, calendar=("1,0,0", "1,1,1")).rows

    assert rows.select("planned_arrival_s", "actual_arrival_s").row(-1) == (30_600, 30_660)


def test_a_run_of_a_frequency_based_trip_goes_by_its_start(tmp_path):
    (tmp_path / "gtfs").mkdir()
    (tmp_path / "gtfs/frequencies.txt").write_text(
        "trip_id,start_time,end_time,headway_secs\nt1,6:00,8:00,3600"
    )
    rows = read(tmp_path, {"07:31": update(stop("D", "07:30:45"), trip={"start_time": "7:00:00"})}).rows

    assert delays_of(rows, "t1@07:00:00").endswith("D 45 -")


def test_runs_with_no_plan_or_no_measurement_are_counted_once_and_touch_no_other(tmp_path):
    others = [
        update(stop("B", 900, 900), trip={"schedule_relationship": "DUPLICATED"}),
        update(stop("B", "08:50"), trip={"schedule_relationship": "ADDED", "trip_id": "extra"}),
        update(stop("C", 0), trip={"trip_id": "b1"}),
        update(stop("C", 0), trip={"trip_id": "unheard of"}),
        update(stop("C", 0, 0), trip={"trip_id": "late"}),
    ]
    records = read(tmp_path, {"09:00": [DONE, *others], "09:01": others})

    assert (delays_of(records.rows), records.rows.height) == ("A - -, B 60 70, C 70 70, D 70 -", 4)
    assert dict(records.rejected_rows["reason"].value_counts().rows()) == {
        "its trip is added or replaced, and has no plan in the feed": 2,
        "its trip is not read as a train": 1,
        "its trip is in no GTFS feed for that date": 1,
        "its run has only forecasts": 1,
    }
    assert records.sources.select("format", "rows_read", "rows_loaded").rows() == [("gtfs-rt", 9, 4)]
    assert "1 of 3 trips are in no GTFS feed for that date, such as 'unheard of'" in messages_of(records)


def test_a_real_poll_of_caltrain_measures_only_what_is_at_hand(shared):
    records = read_records(
        RecordSource(path=shared / "data/records/gtfs-rt-caltrain"),
        timetables=[TimetableSource(path=shared / "data/timetables/gtfs-caltrain-2023")],
    )
    measured = records.rows.drop_nulls("actual_departure_s")

    # The poll is of 17:05:34. Three trains have just left, and one is due in 105 s.
    assert dict(measured.select("train", "actual_departure_s").rows()) == {
        train: 17 * 3600 + 5 * 60 + 34 + later_s
        for train, later_s in {"124": -30, "125": -30, "710": -15, "127": 105}.items()
    }
    assert records.rejected_rows["reason"].to_list() == ["its run has only forecasts"] * 15
