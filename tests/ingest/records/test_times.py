from datetime import date

import polars as pl
import pytest

from railopt.errors import InputError
from railopt.ingest.records.dates import DateReader
from railopt.ingest.records.schema import CLOCK, LOCAL
from railopt.ingest.records.times import read_delays, read_times

EVENING_S = 20 * 3600 + 5 * 60
ON_15_MARCH_S = (date(2024, 3, 15) - date(1970, 1, 1)).days * 86_400 + EVENING_S

SPELLINGS = {
    **dict.fromkeys(
        ["20:05", "20:05:00", "8:05 PM", "8:05:00 p.m.", "2005", "200500", "20.05", "20h05", "20:04:59.8"],
        (EVENING_S, CLOCK),
    ),
    **dict.fromkeys(["0.836805556", "1899-12-31 20:05:00", "1904-01-01 20:05:00"], (EVENING_S, CLOCK)),
    **dict.fromkeys(
        [
            "2024-03-15T20:05:00",
            "2024-03-15 20:05",
            "15.03.2024 20:05",
            "3/15/2024 8:05 pm",
            "45366.836805556",
        ],
        (ON_15_MARCH_S, LOCAL),
    ),
    **dict.fromkeys(
        ["2024-03-15T20:05:00.000Z", "2024-03-15 20:05:00 UTC", "1710533100"], (ON_15_MARCH_S, 0)
    ),
    "20240315T200500": (ON_15_MARCH_S, LOCAL),
    "2024-03-15T20:04:59.6+01:00": (ON_15_MARCH_S, 60),
    "2024-03-15 20:05:00-0330": (ON_15_MARCH_S, -210),
    "12:10 AM": (600, CLOCK),
    "25:10:00": (90_600, CLOCK),
}


def times_of(*texts):
    return read_times(pl.Series(texts), DateReader("f", None))


def dates_of(*texts, order=None):
    return DateReader("f", order).read(pl.Series(texts)).to_list()


@pytest.mark.parametrize("text", SPELLINGS)
def test_a_time_is_read_however_it_is_spelt(text):
    assert times_of(text).row(0) == SPELLINGS[text]


@pytest.mark.parametrize(
    "first", ["20:05:00", "2024-03-15T20:05:00", "2024-03-15T20:05:00.000Z", "15.03.2024 20:05"]
)
def test_spellings_may_be_mixed_in_one_column(first):
    texts = [first, *(text for text in SPELLINGS if not text.startswith(("1899", "1904", "3/15")))]
    assert times_of(*texts).rows() == [SPELLINGS[text] for text in texts]


@pytest.mark.parametrize(
    "text",
    [
        "08:61",
        "08:1",
        "8",
        "30600",
        "13:00 pm",
        "2024-02-30T08:00:00",
        "soon",
        "08;10",
        "08:1::00",
        "08:10:é",
    ],
)
def test_what_is_no_time_is_not_read(text):
    assert times_of(text)["seconds"].to_list() == [None]


@pytest.mark.parametrize(
    "text",
    ["2024-03-15", "2024/3/15", "20240315", "15.03.24", "15/03/2024", "3/15/24", "15-Mar-24", "15. März 2024",
     "Friday, March 15, 2024", "45366", "2024-03-15 00:00:00"],
)  # fmt: skip
def test_a_date_is_read_however_it_is_spelt(text):
    assert dates_of(text) == [date(2024, 3, 15)]


def test_every_second_of_two_days_is_read():
    texts = [f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}" for second in range(2 * 86_400)]
    assert times_of(*texts)["seconds"].to_list() == list(range(2 * 86_400))


def test_one_clear_date_settles_the_order_for_the_file():
    assert dates_of("01/02/2024", "13/02/2024") == [date(2024, 2, 1), date(2024, 2, 13)]
    assert dates_of("01/02/2024", "02/13/2024") == [date(2024, 1, 2), date(2024, 2, 13)]


@pytest.mark.parametrize("texts", [["01/02/2024"], ["24-03-15"], ["13/02/2024", "02/13/2024"]])
def test_an_unclear_order_names_the_key_to_set(texts):
    with pytest.raises(InputError, match="Set date_order"):
        dates_of(*texts)


def test_the_stated_order_is_kept_to():
    assert dates_of("01/02/2024", "13/02/2024", order="mdy") == [date(2024, 1, 2), None]
    assert dates_of("24/03/15", order="ymd") == dates_of("03.15.2024", order="mdy") == [date(2024, 3, 15)]


def test_delays_are_read_in_their_unit():
    delays = pl.Series(["2", "-1", "1,5", "0.25", "3 min", "-00:01:30", "3 s", None])
    assert read_delays(delays, 60)["seconds"].to_list() == [120, -60, 90, 15, 180, -90, None, None]


def test_a_lone_dot_among_whole_delays_may_mark_thousands():
    assert read_delays(pl.Series(["20", "1.440"]), 1)["seconds"].to_list() == [20, None]
    assert read_delays(pl.Series(["20", "1.440", "0.5"]), 60)["seconds"].to_list() == [1200, 86, 30]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("0 days 00:01:30", 90),
        ("-1 days +23:59:00", -60),
        ("-1 day, 23:59:30", -30),
        ("-0000-00-00 00:01:30.000", -90),
        ("00:00:29.6", 30),
        ("PT1M30S", 90),
        ("-PT1H5S", -3605),
        ("P0DT0H2M0S", 120),
    ],
)
def test_a_delay_may_be_a_duration_as_programs_write_it(text, seconds):
    assert read_delays(pl.Series([text]), 60)["seconds"].to_list() == [seconds]


def test_clock_times_are_read_whatever_lies_around_them_in_memory():
    texts = ["01:00:00", "02:00:00", "08:05", "09:09:09", "10:20:30", "10:20:30 and more", "10:60:00", "7:05"]
    cells = pl.select(pl.when(pl.int_range(16) % 8 != 3).then(pl.Series(texts * 2))).to_series()
    seconds = read_times(cells[10:], DateReader("f", None))["seconds"]
    assert seconds.to_list() == [29_100, None, 37_230, None, None, 25_500]
