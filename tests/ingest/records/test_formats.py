"""The presets, on synthetic rows in each publisher's layout."""

import json
from datetime import date

import pytest

from railopt.errors import InputError
from tests.ingest.records.samples import codes, read, read_path, rejections, stops

DARWIN = "rid,tpl,pta,ptd,wta,wtp,wtd,arr_et,dep_et,arr_at,pass_at,dep_at,cr_code"
ISTDATEN = (
    "BETRIEBSTAG;FAHRT_BEZEICHNER;PRODUKT_ID;FAELLT_AUS_TF;BPUIC;HALTESTELLEN_NAME;ANKUNFTSZEIT;AN_PROGNOSE;"
    "AN_PROGNOSE_STATUS;ABFAHRTSZEIT;AB_PROGNOSE;AB_PROGNOSE_STATUS;DURCHFAHRT_TF;SLOID"
)
RIJDEN = (
    "Service:Date,Service:Type,Service:Train number,Stop:Station code,Stop:Arrival time,Stop:Arrival delay,"
    "Stop:Arrival cancelled,Stop:Departure time,Stop:Departure delay,Stop:Departure cancelled"
)


def test_darwin_takes_working_times_and_never_an_estimate(tmp_path):
    records = read(
        tmp_path,
        "202405061234567,AAA,,23:50,,,23:50:30,,,,,23:51,",
        "202405061234567,JCT,,,,23:55:30,,,,,23:56,,",
        "202405061234567,LOOP,,,23:59,,00:02,00:00,,,,00:03,",
        "202405061234567,BBB,00:11,,00:10,,,,,00:12,,,",
        header=DARWIN,
    )
    assert stops(records) == [
        "AAA - - 23:50:30 23:51",
        "JCT 23:55:30 23:56 23:55:30 23:56",
        "LOOP 23:59 - 24:02 24:03",
        "BBB 24:10 24:12 - -",
    ]
    assert records.rows["stops"].to_list() == [True, False, False, True]
    assert records.rows.select("service_date", "train").unique().rows() == [(date(2024, 5, 6), "1234567")]


def test_darwin_cancels_only_the_stops_that_were_not_made(tmp_path):
    rows = "202405061,AAA,,,,,08:00,,,,,08:01,100", "202405061,BBB,,,08:30,,,08:31,,,,,100"
    assert read(tmp_path, *rows, header=DARWIN).rows["cancelled"].to_list() == [False, True]


def test_istdaten_measures_only_real_times_and_lists_buses_however_many(tmp_path):
    def row(trip, product, status, passes="false"):
        arrival = f"06.05.2024 08:00;06.05.2024 08:00:40;{status}"
        departure = "06.05.2024 08:02;06.05.2024 08:02:09;REAL"
        return f"06.05.2024;{trip};{product};false;85;Aadorf;{arrival};{departure};{passes};x"

    trains = [
        row(1, "Zug", "REAL"),
        row(2, "", "PROGNOSE"),
        row(3, "Zug", "GESCHAETZT"),
        row(4, "Zug", "REAL", "true"),
    ]
    records = read(tmp_path, *trains, *(row(bus, "BUS", "REAL") for bus in range(5, 15)), header=ISTDATEN)
    assert stops(records) == [
        "85 08:00 08:00:40 08:02 08:02:09",
        "85 08:00 - 08:02 08:02:09",
        "85 08:00 - 08:02 08:02:09",
        "85 08:00 08:00:40 08:02 08:02:09",
    ]
    assert rejections(records) == [(line, "not a train") for line in range(6, 16)]
    assert records.rows["stops"].to_list() == [True, True, True, False]
    assert records.station_names.rows() == [("85", "Aadorf")]


@pytest.mark.parametrize("stop", ["8501234", "850123405", "ch:1:sloid:1234", "ch:1:sloid:1234:2:5"])
def test_a_swiss_platform_is_read_as_its_station(tmp_path, stop):
    records = read(tmp_path, f"06.05.2024;1;Zug;false;{stop};Aadorf;06.05.2024 08:00", header=ISTDATEN)
    assert records.rows["station"].to_list() == ["8501234"]


def dutch_run(number, stations, first_minute=0, cancelled="false", kind="Intercity"):
    def event(minute, applies):
        return f"2024-05-06T08:{minute:02}:00+02:00,1,{cancelled}" if applies else ",,"

    return [
        f"2024-05-06,{kind},{number},{station},"
        f"{event(first_minute + 10 * at, at > 0)},{event(first_minute + 10 * at + 1, at < len(stations) - 1)}"
        for at, station in enumerate(stations)
    ]


def test_a_coupled_portion_counts_only_where_it_runs_alone(tmp_path):
    records = read(tmp_path, *dutch_run(500, "ABCD"), *dutch_run(600, "ABCX"), header=RIJDEN)
    assert stops(records.rows.filter(train="600")) == ["C - - 08:21 08:22", "X 08:30 08:31 - -"]
    assert records.rows.filter(train="500").height == 4
    assert rejections(records) == [(6, "runs coupled to train 500"), (7, "runs coupled to train 500")]


@pytest.mark.parametrize(
    "other",
    [
        dutch_run(600, "DCBA"),
        dutch_run(600, "ABXY"),
        dutch_run(600, "ABCD", kind="Sprinter"),
        dutch_run(400, "ABCD", cancelled="true"),
    ],
    ids=["opposite", "side by side", "another kind", "cancelled and replaced"],
)
def test_other_trains_with_the_same_times_are_not_coupled(tmp_path, other):
    records = read(tmp_path, *dutch_run(500, "ABCD"), *other, header=RIJDEN)
    assert (records.rows.height, records.rows["planned_departure_s"].count()) == (8, 6)


def test_a_dutch_service_that_changes_its_number_stays_one_run(tmp_path):
    rows = [*dutch_run(500, "ABCD")[:2], *dutch_run(700, "ABCD")[2:], *dutch_run(600, "CX", first_minute=22)]
    records = read(tmp_path, *(f"77,{row}" for row in rows), header=f"Service:RDT-ID,{RIJDEN}")
    assert records.rows["train"].to_list() == 4 * ["500"] + 2 * ["600"]


def test_a_cancelled_dutch_train_is_not_on_time_and_a_bus_is_no_train(tmp_path):
    bus = dutch_run(900, "AB", kind="Stopbus i.p.v. trein")
    records = read(tmp_path, *dutch_run(500, "AB", cancelled="true"), *bus, header=RIJDEN)
    assert stops(records) == ["A - - 08:01 -", "B 08:10 - - -"]
    assert records.rows["cancelled"].all()
    assert rejections(records) == [(4, "not a train"), (5, "not a train")]


def finnish_train(number):
    def row(station, kind, minute, **more):
        planned = f"2024-05-06T05:{minute:02}:00.000Z"
        return {
            "stationShortCode": station,
            "type": kind,
            "scheduledTime": planned,
            "trainStopping": True,
        } | more

    rows = [
        row("A", "DEPARTURE", 0, actualTime="2024-05-06T05:00:20.000Z"),
        row("B", "ARRIVAL", 5, trainStopping=False, actualTime="2024-05-06T05:05:30.000Z"),
        row("B", "DEPARTURE", 5, trainStopping=False),
        row("C", "ARRIVAL", 9, liveEstimateTime="2024-05-06T05:10:00.000Z"),
    ]
    return {
        "trainNumber": number,
        "departureDate": "2024-05-06",
        "commuterLineID": "R",
        "timeTableRows": rows,
    }


@pytest.mark.parametrize(
    "content",
    [
        json.dumps([finnish_train(1), finnish_train(2)]),
        "\n".join(json.dumps(finnish_train(n)) for n in (1, 2)),
    ],
    ids=["list", "lines"],
)
def test_digitraffic_json_is_read_on_the_finnish_clock(tmp_path, content):
    (tmp_path / "trains.json").write_text(content)
    records = read_path(tmp_path)
    assert stops(records) == 2 * ["A - - 08:00 08:00:20", "B 08:05 08:05:30 08:05 08:05:30", "C 08:09 - - -"]
    assert set(records.rows["line"]) == {"R"}


@pytest.mark.parametrize(
    ("content", "message"), [('[{"trainNumber": 1', "cut off"), ('{"a": 1}', "not Digitraffic")]
)
def test_other_json_gets_a_message(tmp_path, content, message):
    (tmp_path / "trains.json").write_text(content)
    with pytest.raises(InputError, match=message):
        read_path(tmp_path)


def test_darwin_knows_an_operational_stop_only_in_a_run_with_public_times(tmp_path):
    rows = "202405061,AAA,,,,,08:00,,,,,08:01,", "202405061,BBB,,,08:30,,08:32,,,08:31,,08:33,"
    assert read(tmp_path, *rows, header=DARWIN).rows["stops"].all()


def test_darwin_does_not_count_an_actual_time_that_was_withdrawn(tmp_path):
    records = read(
        tmp_path, "202405061,BBB,,,08:30,,08:32,,,08:31,,08:33,,true", header=f"{DARWIN},arr_atRemoved"
    )
    assert stops(records) == ["BBB 08:30 - 08:32 08:33"]


def test_an_extra_swiss_or_dutch_train_is_loaded_but_not_handed_on(tmp_path):
    rows = (f"{extra};06.05.2024;{extra};Zug;false;85;Aadorf;08:00;08:01;REAL" for extra in ("false", "true"))
    swiss = read(tmp_path, *rows, header=f"ZUSATZFAHRT_TF;{ISTDATEN}")
    assert (swiss.rows["train"].to_list(), rejections(swiss), codes(swiss)) == (
        ["false"],
        [],
        ["records_extra"],
    )
    dutch = read(
        tmp_path, *dutch_run(500, "AB"), *dutch_run(28000, "AB", 5, kind="Extra trein"), header=RIJDEN
    )
    assert set(dutch.rows["train"]) == {"500"}


def test_a_finnish_stop_where_nobody_boards_keeps_its_dwell_and_a_deleted_train_is_left_out(tmp_path):
    train = finnish_train(1)
    for row in train["timeTableRows"][1:3]:
        row |= {"trainStopping": True, "commercialStop": False}
    train["timeTableRows"][2] |= {
        "scheduledTime": "2024-05-06T05:07:00Z",
        "actualTime": "2024-05-06T05:07:10Z",
    }
    (tmp_path / "trains.json").write_text(json.dumps([train, finnish_train(2) | {"deleted": True}]))
    records = read_path(tmp_path)
    assert stops(records)[1] == "B 08:05 08:05:30 08:07 08:07:10"
    assert records.rows["stops"].to_list() == [True, False, True]
    assert set(records.rejected_rows["reason"]) == {"deleted from the timetable"}


def test_a_flattened_finnish_train_is_cancelled_as_a_whole(tmp_path):
    fields = ",".join(
        f"timeTableRows.{name}"
        for name in ["stationShortCode", "type", "scheduledTime", "actualTime", "cancelled"]
    )
    records = read(
        tmp_path,
        "2024-05-06,1,True,A,DEPARTURE,2024-05-06T05:00:00Z,,False",
        header=f"departureDate,trainNumber,cancelled,{fields}",
    )
    assert records.rows["cancelled"].to_list() == [True]


def test_infrabel_has_passes_dates_beside_its_times_and_hours_without_a_zero(tmp_path):
    times = (
        f"{side}_{part}_{end}"
        for end in ("ARR", "DEP")
        for side in ("PLANNED", "REAL")
        for part in ("DATE", "TIME")
    )
    eve, day = "31OCT2025", "01NOV2025"
    records = read(
        tmp_path,
        f"{eve},512,IC 01,,1,NOORD,,,,,{eve},23:58:00,{day},0:00:20",
        f"{eve},512,IC 01,D,2,BRUG,{day},0:03:00,{day},0:05:01,{day},0:03:00,{day},0:05:01",
        f"{eve},512,IC 01,=,3,MARKT,{day},0:09:00,{day},0:10:30,{day},0:09:00,{day},0:11:15",
        f"{eve},512,IC 01,P,4,ZUID,{day},0:20:00,{day},0:19:52,,,,",
        f"{eve},99,EXTRA,,1,NOORD,,,,,{eve},9:00:00,{eve},9:00:20",
        header=f"DATDEP,TRAIN_NO,RELATION,THOP1_COD,PTCAR_NO,PTCAR_LG_NM_NL,{','.join(times)}",
    )
    assert stops(records) == [
        "NOORD - - 23:58 24:00:20",
        "BRUG 24:03 24:05:01 24:03 24:05:01",
        "MARKT 24:09 24:10:30 24:09 24:11:15",
        "ZUID 24:20 24:19:52 - -",
    ]
    assert records.rows["stops"].to_list() == [True, False, True, True]
    assert records.rows.select("service_date", "line").unique().rows() == [(date(2025, 10, 31), "IC 01")]


def test_nj_transit_measures_only_departed_rows_and_has_no_plan_for_amtrak(tmp_path):
    def row(train, station, status, planned="2019-05-06 08:00:00"):
        return f"2019-05-06,{train},2.0,X,1,{station},7,{planned},2019-05-06 08:02:11,2.2,{status},Coast,Any"

    header = (
        "date,train_id,stop_sequence,from,from_id,to,to_id,"
        "scheduled_time,actual_time,delay_minutes,status,line,type"
    )
    rows = row(1, "A", "departed"), row(2, "B", "estimated"), row(3, "C", "cancelled")
    records = read(tmp_path, *rows, *(row(f"A{n}", "A", "departed", "") for n in range(5)), header=header)
    assert stops(records) == ["A - - 08:00 08:02:11", "B - - 08:00 -", "C - - 08:00 -"]
    assert records.rows["cancelled"].to_list() == [False, False, True]
    assert set(records.rejected_rows["reason"]) == {"not in the timetable"}


@pytest.mark.parametrize("spell", [str.capitalize, str.lower])
@pytest.mark.parametrize("kind", ["arrival", "departure"])
def test_tides_stop_visits_follow_their_schedule_relationship_and_timepoint(tmp_path, kind, spell):
    visits = [
        ("scheduled", "true"),
        ("skipped", "NA"),
        ("missing", ""),
        ("scheduled", "false"),
        ("added", ""),
    ]
    rows = [
        f"2024-05-06,t1,{at},S{at},2024-05-06T12:0{at}:00Z,2024-05-06T12:0{at}:30Z,{spell(word)},{timepoint}"
        for at, (word, timepoint) in enumerate(visits)
    ]
    header = (
        f"service_date,trip_id_performed,trip_stop_sequence,stop_id,schedule_{kind}_time,actual_{kind}_time"
    )
    untimed = "2024-05-06,t1,9,S9,NA,2024-05-06T12:20:00Z,,"
    records = read(
        tmp_path,
        *rows,
        untimed,
        header=f"{header},schedule_relationship,timepoint",
        timezone="America/New_York",
    )
    assert records.rows.select(f"actual_{kind}_s", "cancelled", "stops").rows() == [
        (28_830, False, True),
        (None, True, True),
        (None, False, True),
        (29_010, False, False),
    ]
    assert rejections(records) == [(7, "not in the timetable")]


def test_a_native_table_is_not_taken_for_a_format_with_which_it_shares_some_columns(tmp_path):
    header = "service_date,train,station,planned_arrival,actual_arrival,date,train_id,from,to"
    assert stops(read(tmp_path, "2024-05-06,1,A,08:00,08:01,a,b,c,d", header=header)) == ["A 08:00 08:01 - -"]
