from itertools import permutations

import pytest

from tests.ingest.records.samples import HEADER, codes, read, read_path, rejections, stops, warnings, write

POLLS = f"{HEADER},cancelled,polled_at"


def poll(arrival, departure, at="", cancelled="", planned_arrival="08:00"):
    return f"2024-05-06,1,A,{planned_arrival},{arrival},08:02,{departure},{cancelled},{at}"


def test_with_no_time_of_poll_the_last_row_counts_and_a_warning_names_the_key(tmp_path):
    records = read(
        tmp_path, poll("08:01", "08:03"), poll("08:04", "08:06"), header=f"{HEADER},cancelled,note"
    )
    assert stops(records) == ["A 08:00 08:04 08:02 08:06"]
    assert rejections(records) == [(2, "disagrees with a later row for the same call")]
    assert "columns.polled_at" in warnings(records)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_latest_poll_counts_in_any_order_of_rows_or_files(tmp_path, order):
    polls = poll("08:09", "08:11", "07:55"), poll("08:05", "08:07", "08:01"), poll("08:04", "08:06", "08:08")
    for name, at in zip("aab", order, strict=True):
        with (tmp_path / f"{name}.csv").open("a") as file:
            file.write(f"{POLLS}\n" * (file.tell() == 0) + f"{polls[at]}\n")
    records = read_path(tmp_path)
    assert (stops(records), warnings(records)) == (["A 08:00 08:04 08:02 08:06"], "")
    assert records.rejected_rows["reason"].to_list() == 2 * ["a later poll replaces it"]


@pytest.mark.parametrize("at", ["08:04:30", "2024-05-06 08:04:30", "2024-05-06T06:04:30Z", "1714975470"])
def test_a_time_after_its_poll_is_a_forecast(tmp_path, at):
    records = read(tmp_path, poll("08:05", "08:06", at), header=POLLS, timezone="Europe/Paris")
    assert (stops(records), codes(records)[0]) == (["A 08:00 08:05 08:02 -"], "records_polled")


def test_a_later_forecast_overrules_a_stale_reading(tmp_path):
    records = read(tmp_path, poll("08:00", "08:02", "08:03"), poll("08:15", "08:17", "08:05"), header=POLLS)
    assert stops(records) == ["A 08:00 - 08:02 -"]


@pytest.mark.parametrize("planned_arrival", ["08:00", ""])
@pytest.mark.parametrize(("first_at", "arrival"), [("08:05", "08:04"), ("07:50", "-")])
def test_an_arrival_that_has_left_the_board_keeps_its_last_reading(
    tmp_path, planned_arrival, first_at, arrival
):
    polls = poll("08:04", "08:06", first_at), poll("", "08:07", "08:10", planned_arrival=planned_arrival)
    assert stops(read(tmp_path, *polls, header=POLLS)) == [f"A 08:00 {arrival} 08:02 08:07"]


def test_polls_after_midnight_are_the_later_ones(tmp_path):
    rows = "2024-05-06,1,A,23:58,00:04,,,,00:06", "2024-05-06,1,A,23:58,23:58,,,,23:59"
    assert stops(read(tmp_path, *rows, header=POLLS)) == ["A 23:58 24:04 - -"]


@pytest.mark.parametrize("names", ["aa", "ab"])
@pytest.mark.parametrize("is_cancelled_last", [True, False])
def test_the_later_of_a_cancellation_and_a_time_counts(tmp_path, names, is_cancelled_last):
    rows = [poll("08:01", "08:03"), poll("", "", cancelled="yes")][:: 1 if is_cancelled_last else -1]
    for name in set(names):
        own = (row for row, home in zip(rows, names, strict=True) if home == name)
        write(tmp_path / f"{name}.csv", *own, header=f"{HEADER},cancelled,note")
    expected = (True, None) if is_cancelled_last else (False, 28_860)
    assert read_path(tmp_path).rows.select("cancelled", "actual_arrival_s").rows() == [expected]
