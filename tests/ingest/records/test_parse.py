from datetime import date

import pytest

from railopt.errors import InputError
from railopt.files import text
from railopt.ingest.schema import RECORDS
from tests.ingest.records.samples import HEADER, codes, read, read_path, rejections, run_on, stops, write

EVENTS = "service_date,train,station,event,planned,delay_s"


def test_native_records_get_the_common_schema(tmp_path):
    records = read(
        tmp_path,
        "2024-05-06,007,NA,08:00,NA,08:01,08:02:30,IC,",
        "2024-05-07,7.0,Zu\u0308rich,08:00,08:00,,,,yes",
        header=f"{HEADER},line,cancelled",
    )
    assert records.rows.schema == RECORDS
    assert records.rows.rows() == [
        (date(2024, 5, 6), "007", "IC", "NA", 28_800, None, 28_860, 28_950, True, False),
        (date(2024, 5, 7), "7", None, "Zürich", 28_800, None, None, None, True, True),
    ]
    assert set(records.station_names["station"]) == {"NA", "Zürich"}


@pytest.mark.parametrize("block_bytes", [50, 2**20])
@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2024-05-06,,A,08:00,,,", "has no train"),
        ("2024-05-06,2,,08:00,,,", "has no station"),
        (",2,A,08:00,,,", "has no service date"),
        ("2024-05-06,2,A,,08:00,,", "has no planned time"),
        ("2024-13-06,2,A,08:00,,,", "service_date '2024-13-06' is not a date"),
        ("2024-05-06,2,A,8:7x,08:00,,", "planned_arrival '8:7x' is not a time"),
        ("2024-05-06,2,A,08:05,,08:00,", "is planned to depart before it arrives"),
        (
            "2024-05-06,2,A,2024-06-06 08:00,,,",
            "planned_arrival '2024-06-06 08:00' is days away from its service date",
        ),
        ("2024-05-06,2,A,B,08:00,,,08:01", "has 8 cells where the header has 7"),
        ('2024-05-06,2,"A,08:00,,,', "has a quote that is never closed"),
    ],
)
def test_a_faulty_row_is_listed_with_its_line_and_the_rest_load(
    tmp_path, monkeypatch, block_bytes, row, reason
):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    first, second = run_on("2024-05-06")
    records = read(tmp_path, first, "", row, second)
    assert rejections(records) == [(4, reason)]
    assert stops(records) == ["A - - 08:00 08:01", "B 08:30 08:32 - -"]
    assert codes(records) == ["records_rejected"]


def test_the_last_row_of_a_cut_off_file_is_not_trusted(tmp_path):
    path = tmp_path / "cut.csv"
    path.write_text("\n".join([HEADER, *run_on("2024-05-06"), "2024-05-06,1,C,08:40:30,08:41"]))
    assert rejections(read_path(path)) == [(4, "the file ends in the middle of this row")]


def test_a_mostly_faulty_file_is_refused_with_its_first_fault(tmp_path):
    with pytest.raises(InputError, match=r"2 of 3 rows cannot be used.*line 3: has no train"):
        read(tmp_path, "2024-05-06,1,A,08:00,,,", "2024-05-06,,A,08:00,,,", "2024-05-06,,B,08:00,,,")


def test_a_guessed_code_page_is_warned_of_and_can_be_stated(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(f"{HEADER}\n2024-05-06,1,Łódź,08:00,08:01,,\n".encode("cp1250"))
    assert codes(read_path(path)) == ["encoding_guessed"]
    stated = read_path(path, encoding="cp1250")
    assert (stated.rows["station"][0], codes(stated)) == ("Łódź", [])


def test_columns_maps_a_row_per_stop_with_arrivals_only_and_minutes(tmp_path):
    columns = {
        "service_date": "Day",
        "station": "stop",
        "planned_arrival": "due",
        "arrival_delay_min": "late",
    }
    records = read(tmp_path, "06.05.2024;1;A;08:00;1,5", header="DAY;train;Stop;Due;Late", columns=columns)
    assert (stops(records), codes(records)) == (["A 08:00 08:01:30 - -"], [])


def test_a_mapped_delay_goes_before_a_column_that_merely_has_a_native_name(tmp_path):
    columns = {"arrival_delay_s": "late"}
    records = read(tmp_path, "2024-05-06,1,A,08:00,08:01,,,42", header=f"{HEADER},late", columns=columns)
    assert stops(records) == ["A 08:00 08:00:42 - -"]


def test_with_no_service_date_a_timestamp_gives_it(tmp_path):
    records = read(
        tmp_path, "1,A,2024-05-06 08:00,30", header="train,station,planned_arrival,arrival_delay_s"
    )
    assert (records.rows["service_date"][0], stops(records)) == (date(2024, 5, 6), ["A 08:00 08:00:30 - -"])


@pytest.mark.parametrize(
    ("arrival", "departure", "passing", "events"),
    [
        ("A", "D", "P", {}),
        ("K_A", "V", "D", {}),
        ("Ankunft", "Abfahrt", "Durchfahrt", {}),
        ("in", "out", "D", {"IN": "arrival", "out": "departure"}),
    ],
)
def test_events_are_paired_into_stops(tmp_path, arrival, departure, passing, events):
    rows = [("B", departure, "08:10", 40), ("A", departure, "08:00", -5), ("C", passing, "08:20", ""),
            ("B", arrival, "08:10", 7), ("A", arrival, "08:30", 0)]  # fmt: skip
    records = read(
        tmp_path, *(",".join(map(str, ("2024-05-06", 1, *row))) for row in rows), header=EVENTS, events=events
    )
    assert stops(records) == [
        "A - - 08:00 07:59:55",
        "B 08:10 08:10:07 08:10 08:10:40",
        "C 08:20 - 08:20 -",
        "A 08:30 08:30 - -",
    ]
    assert records.rows["stops"].to_list() == [True, True, False, True]
    assert records.sources["rows_loaded"].to_list() == [5]


def test_an_unknown_event_is_rejected_and_an_ignored_one_is_no_fault(tmp_path):
    rows = [f"2024-05-06,1,A,{event},08:00,0" for event in ("A", "shunt", "shunt", "shunt", "wash")]
    records = read(tmp_path, *rows, header=EVENTS, events={"shunt": "ignore"})
    assert rejections(records)[-2:] == [
        (5, "its event is set to be ignored"),
        (6, "event 'wash' is not an event that railopt knows; set `events`"),
    ]


def test_the_letter_p_alone_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="may be a pass or a departure"):
        read(tmp_path, "2024-05-06,1,A,A,08:00,0", "2024-05-06,1,A,P,08:01,0", header=EVENTS)


@pytest.mark.parametrize(
    ("header", "settings", "message"),
    [
        ("when,what,where", {}, "no format of running records.*Its columns are 'when', 'what', 'where'"),
        (HEADER.replace("station", "staton"), {}, "has no column 'station'. Did you mean 'staton'"),
        ("service_date,train,station,planned_arrival", {}, "has no actual time or delay"),
        ("service_date,train,station,actual_arrival", {}, "has no column 'planned_arrival'"),
        ("train,station,planned_arrival,actual_arrival\n1,A,08:00,08:00", {}, "has no service date"),
        (HEADER, {"columns": {"train": "number"}}, "has no column 'number'"),
        (HEADER, {"columns": {"delay_s": "actual_arrival"}}, "mixes a row per stop with a row per event"),
        (HEADER, {"format": "darwin"}, "has no column 'rid'"),
        ("rid,tpl,wta,wtp,wtd,arr_at,pass_at", {}, "has no column 'dep_at'.*'darwin' needs it"),
        ("", {}, "is empty"),
    ],
)
def test_wrong_columns_get_a_message(tmp_path, header, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, header=header, **settings)


def test_a_misspelt_column_of_actual_times_is_warned_of(tmp_path):
    header = HEADER.replace("actual_departure", "actual_depature")
    assert codes(read(tmp_path, *run_on("2024-05-06"), header=header)) == ["records_unmeasured"]


def test_a_header_alone_is_a_file_with_no_records(tmp_path):
    records = read_path(write(tmp_path / "a.csv"))
    assert (records.rows.schema, records.sources["rows_read"].to_list()) == (RECORDS, [0])
