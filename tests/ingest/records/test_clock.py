from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.ingest.records.samples import codes, read, stops

LONDON = {"timezone": "Europe/London"}


def test_clock_times_cross_midnight_whatever_the_order_of_rows(tmp_path):
    records = read(
        tmp_path,
        "2024-05-06,1,C,00:10,23:59,,",
        "2024-05-06,1,A,,,23:40,00:01",
        "2024-05-06,1,B,23:59,00:15,00:01,00:16",
    )
    assert stops(records) == ["A - - 23:40 24:01", "B 23:59 24:15 24:01 24:16", "C 24:10 23:59 - -"]


def test_a_sleeper_reaches_the_next_morning(tmp_path):
    records = read(
        tmp_path, "2024-05-06,1,A,,,19:00,", "2024-05-06,1,B,23:00,,23:10,", "2024-05-06,1,C,06:30,,,"
    )
    assert stops(records)[-1] == "C 30:30 - - -"


def test_a_number_that_runs_morning_and_evening_stays_on_its_date(tmp_path):
    records = read(tmp_path, "2024-05-06,1,A,,,06:00,", "2024-05-06,1,B,20:00,,,")
    assert stops(records) == ["A - - 06:00 -", "B 20:00 - - -"]


def test_a_run_that_starts_after_midnight_is_as_written(tmp_path):
    records = read(tmp_path, "2024-05-06,1,A,,,00:02,23:59", "2024-05-06,2,A,,,24:32,00:33")
    assert stops(records) == ["A - - 00:02 -00:01", "A - - 24:32 24:33"]


@pytest.mark.parametrize("layout", ["%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S%z", "utc"])
@pytest.mark.parametrize(
    ("zone", "eve"),
    [
        ("Europe/London", date(2024, 3, 30)),
        ("Europe/London", date(2024, 10, 26)),
        ("Europe/Helsinki", date(2024, 10, 26)),
        ("America/Los_Angeles", date(2024, 3, 9)),
        ("America/Los_Angeles", date(2024, 11, 2)),
    ],
)
def test_elapsed_times_stay_true_through_both_clock_changes(tmp_path, zone, eve, layout):
    start = datetime.combine(eve, time(23), ZoneInfo(zone)).astimezone(UTC)

    def written(minutes):
        moment = start + timedelta(minutes=minutes)
        return f"{moment:%FT%TZ}" if layout == "utc" else f"{moment.astimezone(ZoneInfo(zone)):{layout}}"

    planned = range(0, 420, 17)
    lines = [f"{eve},1,S{at}," + ",".join(written(at + step) for step in (0, 9, 3, 11)) for at in planned]
    rows = read(tmp_path, *lines, timezone=zone).rows
    assert rows["planned_arrival_s"].to_list() == [23 * 3600 + 60 * at for at in planned]
    assert set(rows["planned_departure_s"] - rows["planned_arrival_s"]) == {180}
    assert set(rows["actual_arrival_s"] - rows["planned_arrival_s"]) == {540}
    assert set(rows["actual_departure_s"] - rows["planned_departure_s"]) == {480}


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27", "2024-07-01"])
def test_daytime_reads_as_the_local_clock_on_any_date(tmp_path, day):
    assert stops(read(tmp_path, f"{day},1,A,,,08:00,{day}T08:01:00", **LONDON)) == ["A - - 08:00 08:01"]


def test_a_run_that_leaves_the_repeated_hour_started_in_its_second_round(tmp_path):
    rows = read(tmp_path, "2024-10-27,1,B,02:10,02:10,,", "2024-10-27,1,A,,,01:50,01:51", **LONDON)
    assert stops(rows) == ["A - - 01:50 01:51", "B 02:10 02:10 - -"]


def test_utc_is_turned_into_the_local_clock(tmp_path):
    records = read(tmp_path, "2024-07-01,1,A,,,2024-07-01T07:00:00Z,08:01", **LONDON)
    assert (stops(records), codes(records)) == (["A - - 08:00 08:01"], [])


def test_utc_with_no_time_zone_is_warned_of(tmp_path):
    records = read(tmp_path, "2024-07-01,1,A,,,2024-07-01T07:00:00Z,2024-07-01T07:01:00Z")
    assert codes(records) == ["records_in_utc"]


def test_with_no_time_zone_a_run_keeps_the_offset_that_it_starts_in(tmp_path):
    records = read(
        tmp_path,
        "2024-03-30,1,A,,,2024-03-31T01:50:00+01:00,2024-03-31T03:01:00+02:00",
        "2024-03-30,1,B,2024-03-31T03:10:00+02:00,,,",
        "2024-07-01,1,A,,,2024-07-01T08:00:00+02:00,",
    )
    assert stops(records) == ["A - - 25:50 26:01", "B 26:10 - - -", "A - - 08:00 -"]
    assert codes(records) == []
