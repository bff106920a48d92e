import polars as pl
import pytest

from railopt.errors import InputError
from railopt.ingest.records import doubts
from tests.ingest.records.samples import codes, read, read_frame, stops, warnings, week_of_calls, written

CALLS = week_of_calls(step_s=60)
DELAYS_MIN = (CALLS["actual_arrival_s"] - CALLS["planned_arrival_s"]) // 60
IS_ODD = pl.int_range(pl.len()) % 3 == 0


def with_delays(delays):
    return written(CALLS).select(pl.exclude("^actual.*$"), arrival_delay_min=delays).drop("planned_departure")


def test_sound_records_raise_no_doubt(tmp_path):
    spare = {
        "platform": pl.int_range(pl.len()) % 3,
        "type": pl.lit("IC"),
        "delay_status": pl.when(DELAYS_MIN > 0).then(pl.lit("late")).otherwise(pl.lit("on time")),
    }
    assert codes(read_frame(tmp_path, written(CALLS).with_columns(**spare))) == []
    assert codes(read_frame(tmp_path, with_delays(pl.when(~IS_ODD).then(DELAYS_MIN.abs())))) == []


@pytest.mark.parametrize("blank", ["", "-"])
@pytest.mark.parametrize(
    "is_given", [DELAYS_MIN > 0, DELAYS_MIN != 0, DELAYS_MIN >= 2], ids=["late", "off", "2 min"]
)
def test_blanks_where_no_delay_is_zero_are_warned_of_until_values_says_what_they_are(
    tmp_path, is_given, blank
):
    table = with_delays(pl.when(is_given).then(DELAYS_MIN.cast(pl.String)).otherwise(pl.lit(blank or None)))
    assert f'values.arrival_delay_min = {{ "{blank}" = "on time" }}' in warnings(read_frame(tmp_path, table))
    rows = read_frame(tmp_path, table, values={"arrival_delay_min": {blank: "on time"}}).rows
    delays_s = rows["actual_arrival_s"] - rows["planned_arrival_s"]
    assert (delays_s.count(), delays_s.sum()) == (DELAYS_MIN.count(), 60 * DELAYS_MIN.filter(is_given).sum())
    assert "blank" not in warnings(read_frame(tmp_path, table, values={"arrival_delay_min": {blank: ""}}))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            written(CALLS).with_columns(pl.when(DELAYS_MIN > 0).then("actual_arrival")),
            "no delay is ever zero",
        ),
        (with_delays(DELAYS_MIN).filter(DELAYS_MIN > 0), "lists late trains only"),
        (with_delays(DELAYS_MIN * 0), "Every measurement equals its plan"),
        (with_delays(DELAYS_MIN.abs() * 60), "over half an hour"),
        (
            with_delays(pl.when(IS_ODD).then(-1).otherwise(DELAYS_MIN.abs())),
            'values.arrival_delay_min = { "-1" = "" }',
        ),
    ],
    ids=["changed times only", "late rows only", "copied plan", "wrong unit", "minus one"],
)
def test_delays_that_look_wrong_are_warned_of(tmp_path, table, words):
    assert words in warnings(read_frame(tmp_path, table))


@pytest.mark.parametrize(
    ("title", "odd", "usual"),
    [
        ("remark", "Estimated", "ok"),
        ("run_state", "E", "A"),
        ("is_cancelled", "1", "0"),
        ("source", "TT", "GPS"),
    ],
)
def test_a_column_that_is_not_read_but_looks_like_a_status_is_named(tmp_path, title, odd, usual):
    table = with_delays(pl.when(IS_ODD).then(0).otherwise(DELAYS_MIN.abs()))
    table = table.with_columns(pl.when(IS_ODD).then(pl.lit(odd)).otherwise(pl.lit(usual)).alias(title))
    assert f'columns.status = "{title}"' in warnings(read_frame(tmp_path, table))
    assert codes(read_frame(tmp_path, table, columns={"status": ""})) == []
    assert codes(read_frame(tmp_path, table, drop={title: odd})) == []


@pytest.mark.parametrize("spelt", ["2.02E+14", '"2,01701E+14"', "2.017e+14"])
def test_ids_that_a_spreadsheet_has_rounded_are_refused(tmp_path, spelt):
    with pytest.raises(InputError, match=r"line 2: train '2.* a spreadsheet has rounded"):
        read(tmp_path, f"2024-05-06,{spelt},A,08:00,08:01,,")


def test_a_headcode_that_a_spreadsheet_took_for_a_number_still_tells_trains_apart(tmp_path):
    assert stops(read(tmp_path, "2024-05-06,1.00E+23,A,08:00,08:01,,")) == ["A 08:00 08:01 - -"]


def beside(stations, minutes):
    """A second train under each id, some minutes later."""
    other = CALLS.with_columns(
        pl.col("station").replace(dict(zip("ABCD", stations, strict=True))), pl.col("^.*_s$") + 60 * minutes
    )
    return written(pl.concat([CALLS, other])).with_columns(operator=pl.int_range(pl.len()) // CALLS.height)


@pytest.mark.parametrize(
    "table",
    [
        beside("ABCD", 15),
        beside("DCBA", 3),
        beside("WXYZ", 5),
        beside("ABCD", 15)
        .with_columns(planned_departure=pl.coalesce("planned_departure", "planned_arrival"))
        .drop("^.*arrival$"),
    ],
    ids=["following", "opposite", "elsewhere", "departures only"],
)
def test_one_id_in_two_places_is_warned_of_until_columns_tells_the_trains_apart(tmp_path, table):
    assert "is in two places at once on 2025-03-0" in warnings(read_frame(tmp_path, table))
    assert codes(read_frame(tmp_path, table, columns={"train": ["operator", "train"]})) == []


@pytest.mark.parametrize("stations", ["DCBA", "ABCD", "DEFG"])
def test_a_number_may_work_one_run_after_another(tmp_path, stations):
    assert codes(read_frame(tmp_path, beside(stations, 40))) == []


def test_an_id_in_scientific_notation_that_has_all_its_digits_is_that_number(tmp_path):
    rows = "2024-05-06,1.21E+02,A,,,08:00,08:01", "2024-05-06,1.210000e+02,B,08:10,08:11,,"
    assert read(tmp_path, *rows).rows["train"].to_list() == ["121", "121"]


def test_arrivals_that_repeat_the_plan_among_exact_ones_are_warned_of(tmp_path):
    table = written(week_of_calls())
    assert codes(read_frame(tmp_path, table)) == []
    table = table.with_columns(
        actual_arrival=pl.when(IS_ODD).then("planned_arrival").otherwise("actual_arrival")
    )
    assert "exactly on time" in warnings(read_frame(tmp_path, table))


def test_a_large_file_is_judged_by_a_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(doubts, "_SAMPLE_ROWS", 200)
    table = with_delays(pl.when(DELAYS_MIN > 0).then(DELAYS_MIN)).with_columns(is_estimate=IS_ODD)
    assert codes(read_frame(tmp_path, table)) == ["records_status", "records_doubtful"]
