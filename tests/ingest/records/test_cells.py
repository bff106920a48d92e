"""Cells that are no measurement: unreadable ones, placeholders, and those that a status disowns."""

import polars as pl
import pytest

from railopt.errors import InputError
from tests.ingest.records.samples import (
    HEADER,
    codes,
    read,
    read_frame,
    read_path,
    rejections,
    run_on,
    stops,
    warnings,
    week_of_calls,
    write,
    written,
)  # fmt: skip

CALLS = week_of_calls()
IS_ODD = pl.int_range(pl.len()) % 9 == 0


def stamped(day, seconds):
    return pl.select(pl.lit(day).cast(pl.Datetime) + pl.duration(seconds=seconds)).item()


def with_placeholder(table, column, text):
    return table.with_columns(
        pl.when(IS_ODD).then(pl.lit(text)).otherwise(pl.col(column).cast(pl.String)).alias(column)
    )


@pytest.mark.parametrize(
    ("row", "kept"),
    [
        ("08:10,8:7x,08:11,08:12,", "08:10 - 08:11 08:12"),
        ("#VALUE!,08:11,08:11,08:12,", "- - 08:11 08:12"),
        ("08:10,2024-05-16 08:11,08:11,08:12,", "08:10 - 08:11 08:12"),
        ("08:10,08:11,2024-07-06 08:11,08:12,", "08:10 08:11 - -"),
        ("08:10,08:11,08:11,08:12,maybe", "08:10 08:11 08:11 08:12"),
    ],
)
def test_a_bad_cell_costs_that_cell_and_is_named_with_its_line(tmp_path, row, kept):
    records = read(tmp_path, *run_on("2024-05-06"), f"2024-05-06,1,X,{row}", header=f"{HEADER},cancelled")
    assert (stops(records)[1], rejections(records), codes(records)) == (f"X {kept}", [], ["records_unread"])
    assert "in 1 of the rows, first on line 4" in warnings(records)


def test_a_column_that_is_mostly_unreadable_refuses_the_file(tmp_path):
    with pytest.raises(InputError, match=r"285 of 380 rows cannot be used.*line 3: actual_arrival 'at 05:5"):
        read_frame(tmp_path, written(CALLS).with_columns(actual_arrival="at " + pl.col("actual_arrival")))


def test_files_with_like_faults_share_one_warning(tmp_path):
    for day in range(1, 6):
        write(tmp_path / f"{day}.csv", *run_on(f"2024-05-0{day}", late=f"x{day}"))
    (notice,) = read_path(tmp_path).notices
    assert notice.message.startswith("1.csv (and likewise 2.csv, 3.csv and 2 more): `actual_departure`")


@pytest.mark.parametrize(
    ("text", "dated"),
    [
        *(
            (text, False)
            for text in ("00:00:00", "00:00", "0", "-1", "99:99", "--:--", "23:59:59", "12:34:56")
        ),
        *(
            (text, True)
            for text in ("1970-01-01 00:00:00", "1970-01-01T01:00:00+01:00", "1900-01-01 00:00:00")
        ),
        *(
            (text, True)
            for text in ("0001-01-01 00:00:00", "9999-12-31 23:59:59", "0000-00-00 00:00:00", "0")
        ),
    ],
)
def test_a_placeholder_for_an_actual_time_is_not_measured(tmp_path, text, dated):
    calls = week_of_calls(hours=range(5, 23))
    records = read_frame(
        tmp_path,
        with_placeholder(written(calls, stamped) if dated else written(calls), "actual_arrival", text),
    )
    assert stops(records) == stops(calls.with_columns(pl.when(~IS_ODD).then("actual_arrival_s")))
    assert (codes(records), warnings(records)) == (["records_placeholder"], "")


def test_a_train_that_really_comes_at_midnight_is_measured(tmp_path):
    rows = [f"2024-05-0{day},1,A,23:{minute},00:00,," for day, minute in enumerate((30, 55, 58, 59), 1)]
    assert read(tmp_path, *rows).rows["actual_arrival_s"].to_list() == 4 * [86_400]


@pytest.mark.parametrize("text", ["00:00:00", "0"])
def test_a_placeholder_where_a_train_starts_or_ends_is_no_planned_time(tmp_path, text):
    calls = week_of_calls(hours=range(5, 22))
    assert stops(read_frame(tmp_path, written(calls).fill_null(text))) == stops(calls)


@pytest.mark.parametrize(
    ("unit", "text"),
    [("s", "-1"), ("s", "999"), ("s", "-9999"), ("min", "999"), ("min", "-99"), ("min", "99999")],
)
def test_a_placeholder_for_a_delay_is_not_measured(tmp_path, unit, text):
    delays = (CALLS["actual_arrival_s"] - CALLS["planned_arrival_s"]).abs() // (60 if unit == "min" else 1)
    table = written(CALLS).drop("actual_arrival").with_columns(delays.alias(f"arrival_delay_{unit}"))
    rows = read_frame(tmp_path, with_placeholder(table, f"arrival_delay_{unit}", text)).rows
    expected = CALLS.select(pl.when(~IS_ODD).then(delays * (60 if unit == "min" else 1))).to_series()
    assert (rows["actual_arrival_s"] - rows["planned_arrival_s"]).to_list() == expected.to_list()


def test_a_delay_of_minus_one_second_among_other_early_ones_is_measured(tmp_path):
    rows = [f"2024-05-06,{train},A,08:00,{late}" for train, late in enumerate([-1, -1, -1, -2, -5, -9, -30])]
    records = read(tmp_path, *rows, header="service_date,train,station,planned_arrival,arrival_delay_s")
    assert records.rows["actual_arrival_s"].count() == 7


def test_the_words_of_a_departure_board_are_read_in_place_of_a_time(tmp_path):
    words = "On time", "No report", "Cancelled", "08:04"
    records = read(tmp_path, *(f"2024-05-06,{train},A,,,08:00,{word}" for train, word in enumerate(words)))
    assert records.rows.select("actual_departure_s", "cancelled").rows() == [
        (28_800, False),
        (None, False),
        (None, True),
        (29_040, False),
    ]
    assert codes(records) == []


def test_a_status_says_whether_a_rows_times_are_measured(tmp_path):
    words = "Departed", "", "ESTIMATED", "canceled", "late"
    rows = (f"2024-05-06,{train},A,08:00,08:01,,,{word}" for train, word in enumerate(words))
    records = read(tmp_path, *rows, header=f"{HEADER},Status")
    assert records.rows["actual_arrival_s"].to_list() == [28_860, 28_860, None, None, 28_860]
    assert (records.rows["cancelled"].arg_true().to_list(), codes(records)) == ([3], [])


def test_each_event_may_have_its_own_status(tmp_path):
    rows = (f"2024-05-06,{word},A,08:00,08:01,08:02,08:03,{word}" for word in ("forecast", "cancelled"))
    records = read(tmp_path, *rows, header=f"{HEADER},departure_status")
    assert (stops(records), records.rows["cancelled"].any()) == (2 * ["A 08:00 08:01 08:02 -"], False)


def test_an_unknown_status_is_warned_of_until_values_explains_it(tmp_path):
    table = written(CALLS).with_columns(q=pl.when(IS_ODD).then(pl.lit("E")).otherwise(pl.lit("A")))
    assert 'values.status = { "E" = "measured" }' in warnings(
        read_frame(tmp_path, table, columns={"status": "q"})
    )
    records = read_frame(
        tmp_path, table, columns={"status": "q"}, values={"q": {"E": "forecast", "A": "measured"}}
    )
    assert stops(records) == stops(
        CALLS.with_columns(pl.when(~IS_ODD).then(pl.col("^actual.*$")).name.keep())
    )
    assert codes(records) == []


def test_departures_alone_are_read_with_no_arrival_made_up(tmp_path):
    header = "service_date,train,station,planned_departure,actual_departure"
    records = read(
        tmp_path,
        "2024-05-06,1,A,08:00,08:01",
        "2024-05-06,1,B,08:10,08:13",
        "2024-05-06,1,C,,",
        header=header,
    )
    assert (stops(records), codes(records)) == (["A - - 08:00 08:01", "B - - 08:10 08:13"], [])
    assert rejections(records) == [(4, "has no planned departure")]


def test_columns_may_join_a_date_to_its_time_and_an_operator_to_a_number(tmp_path):
    columns = {"train": ["op", "nr"], "planned_arrival": ["day", "due"], "actual_arrival": ["day", "came"]}
    rows = "NS,1,A,13.05.2024,08:00,08:01", "DB,1,A,13.05.2024,08:05,"
    records = read(tmp_path, *rows, header="op,nr,station,day,due,came", columns=columns)
    assert records.rows["train"].to_list() == ["DB 1", "NS 1"]
    assert (stops(records), codes(records)) == (["A 08:05 - - -", "A 08:00 08:01 - -"], [])
