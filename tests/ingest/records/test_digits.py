from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from railopt.errors import InputError
from tests.ingest.records.samples import read, read_frame, stops, warnings, week_of_calls, written


def moment(day, seconds):
    return datetime.combine(day, time(), ZoneInfo("Europe/Berlin")) + timedelta(seconds=seconds)


SPELLINGS = {
    "hhmm": (60, lambda day, seconds: f"{moment(day, seconds):%H%M}"),
    "hhmm without zeros": (60, lambda day, seconds: int(f"{moment(day, seconds):%H%M}")),
    "hhmm from pandas": (60, lambda day, seconds: float(f"{moment(day, seconds):%H%M}")),
    "hhmmss without zeros": (1, lambda day, seconds: int(f"{moment(day, seconds):%H%M%S}")),
    "hhmm00": (60, lambda day, seconds: int(f"{moment(day, seconds):%H%M%S}")),
    "seconds": (1, lambda _day, seconds: seconds),
    "seconds of whole minutes": (60, lambda _day, seconds: seconds),
    "seconds that start again at midnight": (1, lambda _day, seconds: seconds % 86_400),
    "minutes": (60, lambda _day, seconds: seconds // 60),
}
DATED = {
    "unix": (1, lambda day, seconds: int(moment(day, seconds).timestamp())),
    "unix in ms": (1, lambda day, seconds: int(moment(day, seconds).timestamp()) * 1000),
    "unix in ns": (1, lambda day, seconds: int(moment(day, seconds).timestamp()) * 10**9),
    "yymmddhhmm": (60, lambda day, seconds: f"{moment(day, seconds):%y%m%d%H%M}"),
    "yymmddhhmmss": (1, lambda day, seconds: f"{moment(day, seconds):%y%m%d%H%M%S}"),
    "yyyymmddhhmm": (60, lambda day, seconds: f"{moment(day, seconds):%Y%m%d%H%M}"),
    "yyyymmddhhmmss": (1, lambda day, seconds: f"{moment(day, seconds):%Y%m%d%H%M%S}"),
}


@pytest.mark.parametrize("hours", [range(5, 24), range(6, 9)], ids=["all day", "morning"])
@pytest.mark.parametrize("spelling", SPELLINGS | DATED)
def test_a_column_of_digits_is_read_as_it_was_written(tmp_path, spelling, hours):
    step_s, spell = (SPELLINGS | DATED)[spelling]
    calls = week_of_calls(hours=hours, step_s=step_s)
    records = read_frame(tmp_path, written(calls, spell), timezone="Europe/Berlin")
    assert (stops(records), warnings(records)) == (stops(calls), "")


# As Unix time, 1710020800 is in March 2024; and in December 2023, Unix times begin like a date.
@pytest.mark.parametrize("first", [date(2017, 10, 2), date(2019, 10, 7), date(2023, 12, 4)])
@pytest.mark.parametrize("spelling", ["unix", "yymmddhhmm"])
def test_a_date_in_ten_digits_is_told_from_unix_time_with_no_service_date(tmp_path, spelling, first):
    calls = week_of_calls(first, range(6, 20), 60)
    table = written(calls, DATED[spelling][1]).drop("service_date")
    records = read_frame(tmp_path, table, timezone="Europe/Berlin")
    assert (records.rows["service_date"].min(), stops(records)) == (first, stops(calls))


def test_a_faulty_cell_does_not_change_how_its_column_is_read(tmp_path):
    calls = week_of_calls(step_s=60)
    table = written(calls, SPELLINGS["hhmm without zeros"][1])
    table[1, "actual_arrival"] = "1275"
    records = read_frame(tmp_path, table)
    assert stops(records)[2:] == stops(calls)[2:]
    assert "'1275'" in warnings(records)


@pytest.mark.parametrize(("stated", "times"), [("seconds", "08:30 08:31"), ("hhmmss", "03:06 03:07")])
def test_too_few_digits_to_tell_name_the_key_that_settles_them(tmp_path, stated, times):
    row = f"2024-05-06,1,A,30600,{30660 if stated == 'seconds' else 30700},,"
    with pytest.raises(InputError, match='Set time_format = "hhmmss" or "seconds"'):
        read(tmp_path, "2024-05-06,1,A,30600,30640,,")
    assert stops(read(tmp_path, row, time_format=stated)) == [f"A {times} - -"]


def test_the_service_date_settles_a_single_time_that_could_be_either(tmp_path):
    assert stops(read(tmp_path, "2017-10-14,1,A,1710141305,,,")) == ["A 13:05 - - -"]
    assert stops(read(tmp_path, "2024-03-11,1,A,1710141305,,,")) == ["A 07:15:05 - - -"]


@pytest.mark.parametrize("spelling", ["hhmm without zeros", "seconds"])
def test_a_row_of_totals_does_not_change_how_a_short_file_is_read(tmp_path, spelling):
    calls = week_of_calls(hours=[8, 9], step_s=60).head(8)
    rows = written(calls, SPELLINGS[spelling][1]).write_csv(include_header=False).split()
    assert stops(read(tmp_path, *rows, "Total,,,4412345,4412345,4412345,4412345")) == stops(calls)


def test_seconds_may_have_leading_zeros(tmp_path):
    calls = week_of_calls()
    assert stops(read_frame(tmp_path, written(calls, lambda _day, seconds: f"{seconds:06}"))) == stops(calls)
