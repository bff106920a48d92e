import pytest

from railopt.errors import InputError
from railopt.ingest.schema import CALENDAR, PLANNED_CALLS
from tests.ingest.networks.folders import write_folder
from tests.ingest.timetables.feeds import (
    FEED,
    calls_of,
    days_of,
    links_of,
    messages_of,
    timetable_at,
    write_zip,
)

T1 = ["A - 08:00", "B 08:10 08:11:30", "C 08:30 -"]
T2 = ["C - 23:50", "B 23:59 24:01", "A 24:20 -"]
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"


def read(folder, files=FEED, **changes):
    return timetable_at(write_folder(folder, files, **changes))


def trains_of(timetable):
    return timetable.calls["train"].unique(maintain_order=True).to_list()


def test_trains_are_read_in_running_order_at_their_parent_stations(tmp_path):
    timetable = read(tmp_path)

    assert (timetable.calls.schema, timetable.calendar.schema) == (PLANNED_CALLS, CALENDAR)
    assert (calls_of(timetable, "t1"), calls_of(timetable, "t2")) == (T1, T2)
    assert set(timetable.calls["line"]) == {"RE1"}
    names = timetable.station_names.filter(station="A")["name"].to_list()
    assert names == ["Ahaus", "Ahaus track 1", "Ahaus track 2", "AH", "A", "A1", "A2"]


@pytest.mark.parametrize("inner", ["", "export/gtfs/"])
def test_a_zip_reads_like_a_folder_also_when_named_by_its_own_folder(tmp_path, inner):
    archive = write_zip(tmp_path / "feed.zip", FEED | {"../__MACOSX/stop_times.txt": "junk"}, inner)

    assert calls_of(timetable_at(archive), "t1") == calls_of(timetable_at(tmp_path), "t1") == T1


@pytest.mark.parametrize(
    ("changes", "days"),
    [
        ({}, [1, 5, 9]),
        ({"calendar": None}, [9]),
        ({"calendar_dates": None}, [1, 4, 5]),
        ({"calendar": ""}, [9]),
    ],
)
def test_either_calendar_file_gives_the_dates(tmp_path, changes, days):
    assert days_of(read(tmp_path, **changes), "t1") == days


def test_a_service_until_further_notice_is_cut_after_twenty_years(tmp_path):
    calendar = read(tmp_path, calendar=("20240305", "99991231")).calendar

    assert calendar["service_date"].max().year == 2044


def test_a_file_that_is_not_utf_8_is_read_with_a_warning(tmp_path):
    (write_folder(tmp_path, FEED) / "stops.txt").write_bytes(FEED["stops.txt"].encode("cp1252"))
    timetable = timetable_at(tmp_path)

    assert "Bühl" in timetable.station_names["name"]
    assert "encoding_guessed" in {notice.code for notice in timetable.notices}


def test_other_modes_are_counted_and_read_on_request(tmp_path):
    timetable = read(tmp_path)

    assert trains_of(timetable) == ["t1", "t2"]
    assert "1 of route type 3 (bus)" in messages_of(timetable)
    assert trains_of(timetable_at(tmp_path, route_types=[3])) == ["b1"]


def test_a_metro_is_read_only_where_there_is_no_railway(tmp_path):
    assert trains_of(read(tmp_path, routes=("Bus,3", "U,1"))) == ["t1", "t2"]
    assert trains_of(read(tmp_path, routes=(",106", ",401"))) == ["t1", "t2"]


@pytest.mark.parametrize(
    ("row", "call"),
    [
        (",,B,2,,", "B - -"),
        (",8:11:00,B,2", "B 08:11 08:11"),
        ("8:10:00,8:10:00,B,2,1,1", "(B) 08:10 08:10"),
        ("8:10:00,8:10:00,B,2,1,0", "B 08:10 08:10"),
        ("8:10:00,8:13:00,B,2,1,1", "(B) 08:10 08:13"),
        ("8:10,8:11:30 AM,B,2,,", "B 08:10 08:11:30"),
        ("8:10:00,8:11:00,B,2,,\nt1,8:12:00,8:14:00,B,3,,", "B 08:10 08:14"),
    ],
)
def test_a_call_may_be_blank_a_pass_or_in_two_rows(tmp_path, row, call):
    timetable = read(tmp_path, stop_times=("8:10:00,8:11:30,B,2,,", row))

    assert calls_of(timetable, "t1") == [T1[0], call, T1[2]]


def test_a_clock_that_starts_again_at_midnight_carries_on(tmp_path):
    assert calls_of(read(tmp_path, stop_times=("24:", "00:")), "t2") == T2


def test_frequencies_make_a_train_of_each_run_up_to_but_not_at_the_end(tmp_path):
    rows = "t1,06:00:00,07:00:00,1800,1\nt1,23:45:00,24:20:00,1200,1\nb1,06:00:00,07:00:00,60,1\n"
    timetable = read(tmp_path, FEED | {"frequencies.txt": FREQUENCIES + rows})

    assert trains_of(timetable) == ["t1@06:00:00", "t1@06:30:00", "t1@23:45:00", "t1@24:05:00", "t2"]
    assert calls_of(timetable, "t1@06:30:00") == ["A - 06:30", "B 06:40 06:41:30", "C 07:00 -"]


def test_repeated_rows_are_read_once_and_counted(tmp_path):
    timetable = read(tmp_path, {name: text + text.splitlines(True)[1] for name, text in FEED.items()})

    assert (calls_of(timetable, "t1"), days_of(timetable, "t1")) == (T1, [1, 5, 9])
    assert "stop_times.txt: rows that repeat an earlier one are read once: 1" in messages_of(timetable)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("8:30:00,8:30:00", "8:05:00,8:05:00"), "line 2: train 't1' goes back in time"),
        (("8:30:00,8:30:00", ","), "line 2: train 't1' has no time at its first or last stop"),
        (("C,10", "X,10"), "line 2: train 't1' names a stop that is not in stops.txt"),
        (("C,10", "C,2"), "line 4: train 't1' has two different rows with one stop_sequence"),
        (("t1,8", "t9,8"), "line 3: train 't1' visits fewer than two stations"),
        (("t1,", "t9,"), "line 2: trip_id 't9' is not in trips.txt. Rows like it: 3"),
    ],
)
def test_a_faulty_trip_is_left_out_with_a_warning(tmp_path, change, message):
    timetable = read(tmp_path, stop_times=change)

    assert trains_of(timetable) == ["t2"]
    assert message in messages_of(timetable)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stop_times": ("8:10:00", "8.10")}, r"stop_times.txt, line 4: arrival_time is '8.10'"),
        ({"stop_times": ("stop_sequence", "seq")}, r"has no column 'stop_sequence'"),
        ({"stop_times": None}, r"has no stop_times.txt"),
        ({"stop_times": FEED["stop_times.txt"].splitlines()[0]}, r"has no row for any train"),
        ({"stops": ("\nC,", "\nc,")}, r"not in stops.txt.* too few of the 2 trains"),
        ({"trips": ("re,week,t2", "re,sunday,t1")}, r"trips.txt, line 3: trip_id 't1' is used on an earlier"),
        ({"trips": ("re,week,t2", "r,week,t2")}, r"line 3: route_id 'r' is not in routes.txt"),
        ({"trips": ("week", "never")}, r"gives none of its trains a date"),
        (
            {"routes": (",106", ",3")},
            r"has no trains. Its trips are 3 of route type 3 \(bus\).*route_types = \[3\]",
        ),
        ({"calendar": ("20240305", "03/05/2024")}, r"line 2: end_date is '03/05/2024'"),
        ({"calendar": ("week,1", "week,2")}, r"line 2: monday is 2"),
        ({"calendar": None, "calendar_dates": None}, r"neither calendar.txt nor calendar_dates.txt"),
        ({"calendar_dates": ("04,2", "04,3")}, r"line 2: exception_type is 3"),
    ],
)
def test_an_unusable_feed_is_refused_with_the_place_and_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("t1,6:00:00,7:00:00,0,1\n", "headway_secs is 0"),
        ("t1,0:00:00,999:00:00,1,{}\n", "more than 50,000,000 calls"),
    ],
)
def test_frequencies_that_would_fill_the_memory_are_refused(tmp_path, rows, message):
    many = "".join(rows.format(1).replace("0:00:00", f"0:00:0{second}", 1) for second in range(9))
    with pytest.raises(InputError, match=message):
        read(tmp_path, FEED | {"frequencies.txt": FREQUENCIES + many})


def test_a_train_begins_and_ends_at_its_ends_even_where_they_are_not_public(tmp_path):
    rows = FEED["stop_times.txt"].replace("A1,1,,", "A1,1,1,1").replace("C,10,,", "C,10,1,1")

    assert calls_of(read(tmp_path, stop_times=rows), "t1") == ["(A) - 08:00", T1[1], "(C) 08:30 -"]


def with_timepoints(*values):
    header, *rows = FEED["stop_times.txt"].splitlines()
    return "\n".join([f"{header},timepoint", *map(",".join, zip(rows, values, strict=True))])


def test_an_approximate_time_is_kept_and_marked(tmp_path):
    timetable = read(tmp_path, stop_times=with_timepoints("1", "", "0", "1", "1", "1", "0", "0"))

    assert calls_of(timetable, "t1") == T1
    assert timetable.calls["exact"].to_list() == [True, False, True, True, True, True]
    assert "approximate times (timepoint 0): 1" in messages_of(timetable)


def test_a_feed_with_only_approximate_times_is_taken_as_exact_with_a_warning(tmp_path):
    timetable = read(tmp_path, stop_times=with_timepoints(*"00000011"))

    assert timetable.calls["exact"].all()
    assert "every time is approximate" in messages_of(timetable)


def test_a_train_that_goes_back_the_way_it_came_keeps_its_dwell(tmp_path):
    calls = read(tmp_path, stop_times=("C,10", "A2,10")).calls

    assert calls.filter("keeps_dwell").select("train", "station").rows() == [("t1", "B")]


def test_a_trip_has_its_block_unless_it_is_frequency_based(tmp_path):
    trips = "route_id,service_id,trip_id,block_id\nre,week,t1,7\nre,week,t2,7\n"
    files = FEED | {"frequencies.txt": FREQUENCIES + "t1,06:00:00,06:30:00,1800,1\n"}

    calls = read(tmp_path, files, trips=trips).calls

    assert dict(calls.select("train", "block").rows()) == {"t1@06:00:00": None, "t2": "7"}


def test_a_station_lies_where_it_says_or_else_at_a_platform(tmp_path):
    stops = FEED["stops.txt"].replace("Ahaus,52.0,7.0", "Ahaus,0,0").replace("1,52.0", "1,51.9")

    places = read(tmp_path, stops=stops.replace("52.1,7.0", '"52,1",7').replace("52.2", "north")).places

    assert places.rows() == [("A", 51.9, 7.0), ("B", 52.1, 7.0)]


@pytest.mark.parametrize(
    ("change", "zone", "warns"),
    [
        (("Berlin", "Berlin"), "Europe/Berlin", False),
        (("Europe/Berlin", "europe/berlin"), "Europe/Berlin", False),
        (("Berlin\n", "Berlin\nS,Other,https://example.org,Europe/Kyiv\n"), "Europe/Berlin", True),
        (("Europe/Berlin", "MEZ"), None, True),
        (("agency_timezone", "zone"), None, True),
        (None, None, False),
    ],
)
def test_the_time_zone_is_the_agency_s(tmp_path, change, zone, warns):
    timetable = read(tmp_path, agency=change)

    assert (timetable.timezone, "agency_timezone" in messages_of(timetable)) == (zone, warns)


def test_a_station_may_have_an_id_that_elsewhere_means_none(tmp_path):
    stops = FEED["stops.txt"].replace("\nA,", "\nNA,").replace(",A\n", ",NA\n").replace("0,\n", "0,NULL\n")
    transfers = {"transfers.txt": "from_stop_id,to_stop_id,to_trip_id,transfer_type\nNA,NA,NULL,1\n"}
    timetable = read(tmp_path, FEED | transfers, stops=stops)

    assert calls_of(timetable, "t1") == ["NA - 08:00", *T1[1:]]
    assert links_of(timetable) == ["timed NA NA"]
