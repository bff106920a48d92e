"""Synthetic exports under strangers' titles. Each must read as the same runs do in the native format."""

import random
import tomllib
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from railopt.cli import main
from railopt.config.record_source import RecordSource
from railopt.ingest.records.read import read_records
from railopt.survey.unknown_table import describe_table
from tests.export.railway import proposals_in, run_job
from tests.ingest.records.test_real_sources import MEPPEL_ASSEN

STATIONS = ["Ede", "Elst", "Oss", "Best"]
DAYS = [date(2024, 2, day) for day in (1, 2, 5, 6, 7, 8, 9, 12)]


def calls():
    draw = random.Random(1)
    for day in DAYS:
        for hour in range(6, 20):
            late = 0
            for at, station in enumerate(STATIONS):
                due = datetime(day.year, day.month, day.day, hour, 5 + 11 * at)
                late = max(0, late - 1 + int(draw.expovariate(0.6)))
                moments = {"pa": due if at else None, "pd": due + timedelta(minutes=1) if at < 3 else None}
                for planned, actual in ("pa", "aa"), ("pd", "ad"):
                    moments[actual] = moments[planned] and moments[planned] + timedelta(minutes=late)
                yield {"day": day, "nr": 4100 + hour, "at": at + 1, "stop": station, "late": late, **moments}


CALLS = pl.DataFrame(calls()).with_row_index("row").with_columns(track=pl.col("row") % 3 + 1)
DAY, NR, STOP, LATE = map(pl.col, ("day", "nr", "stop", "late"))
TIMES = ("pa", "aa", "pd", "ad")


def times(titles, layout="%H:%M", names=TIMES):
    return {
        title: pl.col(name).dt.to_string(layout) for title, name in zip(titles.split(","), names, strict=True)
    }


def late(planned, unit):
    return pl.when(pl.col(planned).is_not_null()).then(LATE * unit)


EXPORTS = {
    "english": {
        "RowId": "row",
        "ExportDate": pl.lit("2024-03-01"),
        "OperatingDay": DAY,
        "TrainType": pl.lit("IC"),
        "TrainNo": NR,
        "StopSequence": "at",
        "Destination": pl.lit("Best"),
        "Location": STOP,
        "Platform": "track",
        **times("ActDep,SchedDep,ActArr,SchedArr,EstArr", names=("ad", "pd", "aa", "pa", "pa")),
    },
    "german": {
        "Betriebstag": DAY.dt.to_string("%d.%m.%Y"),
        "Zugnummer": NR,
        "Gleis": "track",
        "Bahnhof": STOP,
        **times("Ankunft Soll,Ankunft Ist,Abfahrt Soll,Abfahrt Ist"),
    },
    "french, with no date": {
        "gare": STOP,
        "numéro": NR,
        **times("arrivée prévue,arrivée réelle,départ prévu,départ réel", "%FT%T"),
    },
    "dutch, with delays": {
        "datum": DAY,
        "ritnummer": NR,
        "station": STOP,
        **times("aankomst,vertrek", names=("pa", "pd")),
        "aankomstvertraging": late("pa", 60),
        "vertrekvertraging": late("pd", 60),
    },
    "minutes by their size": {
        "d": DAY,
        "id": NR,
        "where": STOP,
        **times("arr,dep", names=("pa", "pd")),
        "dep_delay": late("pd", 1),
        "arr_delay": late("pa", 1),
    },
    "only the plan is named": {
        "date": DAY.dt.to_string("%m/%d/%Y"),
        "trip_id": NR,
        "stop_id": STOP,
        **times("scheduled_arrival,arrival_time,scheduled_departure,departure_time"),
    },
    "hhmm": {
        "date_of_service": DAY.dt.to_string("%Y%m%d"),
        "rid": NR + 30_000,
        "location": STOP,
        **times("gbtt_pta,actual_ta,gbtt_ptd,actual_td", "%-H%M"),
    },
    "no names": {
        "a": "row",
        "b": "at",
        "c": STOP,
        "d": NR,
        "e": DAY,
        **times("f,g,h,i", names=("ad", "pa", "aa", "pd")),
    },
    "no names, with delays": {
        "a": STOP,
        "b": NR,
        "c": DAY,
        "km": pl.col("at") * 12 - 12,
        **times("d,e", names=("pa", "pd")),
        "f": late("pd", 60),
        "g": late("pa", 60),
    },
}


def seconds(name):
    return (pl.col(name) - DAY.cast(pl.Datetime)).dt.total_seconds()


def read_as_proposed(folder, table):
    table.write_csv(folder / "export.csv")
    heading, source = describe_table(folder / "export.csv")
    return heading, source, read_records(source).rows


def assert_is_the_runs(rows):
    read = rows.select("service_date", "station", "^.*_s$")
    assert read.rows() == CALLS.select(DAY, STOP, *map(seconds, TIMES)).rows()
    assert rows["train"].n_unique() == 14


@pytest.mark.parametrize("export", EXPORTS)
def test_a_row_per_stop_is_read_as_proposed(tmp_path, export):
    assert_is_the_runs(read_as_proposed(tmp_path, CALLS.select(**EXPORTS[export]))[2])


def test_with_no_dwell_and_no_names_the_arrival_is_the_time_that_the_origin_lacks(tmp_path):
    no_dwell = CALLS.with_columns(pl.col("pd", "ad") - timedelta(minutes=1))
    table = no_dwell.select(DAY, NR, STOP, **times("f,g,h,i", names=("pd", "ad", "pa", "aa")))
    columns = read_as_proposed(tmp_path, table)[1].columns
    assert [
        columns[f"{side}_{kind}"] for kind in ("departure", "arrival") for side in ("planned", "actual")
    ] == list("fghi")


def test_a_row_per_event_is_read_as_proposed(tmp_path):
    events = pl.concat(
        CALLS.select(
            DAY,
            NR,
            STOP,
            what=pl.lit(word),
            plan_issued=pl.lit("2024-01-15 10:30"),
            **times("wtt,reported", names=names),
        )
        for word, names in (("ARR", TIMES[:2]), ("DEP", TIMES[2:]))
    )
    assert_is_the_runs(read_as_proposed(tmp_path, events.drop_nulls().sort("day"))[2])


def test_flags_statuses_labels_and_the_time_of_a_poll_are_proposed(tmp_path):
    is_odd = pl.col("row") % 7 == 0
    table = CALLS.select(
        **EXPORTS["german"],
        Linie=pl.lit("RE1"),
        Bahnhofsnummer=8000 + pl.col("at"),
        Ausfall=is_odd,
        arr_state=pl.when(is_odd).then(pl.lit("estimated")).otherwise(pl.lit("actual")),
        dep_is_predicted=is_odd.cast(pl.Int8),
        scraped=(pl.coalesce("ad", "aa") + timedelta(minutes=2)).dt.to_string("%F %T"),
    )
    source = read_as_proposed(tmp_path, table)[1]
    assert source.columns.items() >= {
        "station": "Bahnhof",
        "station_name": "Bahnhofsnummer",
        "line": "Linie",
        "cancelled": "Ausfall",
        "arrival_status": "arr_state",
        "departure_status": "dep_is_predicted",
        "polled_at": "scraped",
    }.items()  # fmt: skip
    assert source.values == {"departure_status": {"1": "forecast", "0": "measured"}}


@pytest.mark.parametrize(
    ("export", "guess"),
    [
        ("minutes by their size", "arr_delay is taken to be in minutes"),
        ("only the plan is named", "check date_order"),
    ],
)
def test_a_choice_that_rests_on_little_is_pointed_out(tmp_path, export, guess):
    assert guess in read_as_proposed(tmp_path, CALLS.select(**EXPORTS[export]))[0]


def test_what_inspect_prints_for_an_unknown_table_runs_as_it_is(tmp_path, capsys):
    CALLS.select(**EXPORTS["english"]).write_csv(tmp_path / "export.csv")
    assert main(["inspect", str(tmp_path / "export.csv")]) == 0
    text = capsys.readouterr().out
    assert "Ede, Elst, Oss -> station" in text
    (proposal,) = proposals_in(run_job(tmp_path, text + "cycles = 20"))
    assert set(proposal.events["station"]) == set(STATIONS)


def test_a_table_that_cannot_be_read_gets_the_cause_and_a_block_to_complete(tmp_path, capsys):
    CALLS.select(DAY, NR, STOP, **times("arr", names=("pa",))).write_csv(tmp_path / "plan.csv")
    assert main(["inspect", str(tmp_path / "plan.csv")]) == 0
    text = capsys.readouterr().out
    (keys,) = tomllib.loads(text)["records"]
    assert "does not read it yet" in text
    assert (keys["columns"]["train"], keys["columns"]["actual_arrival"]) == ("nr", "")
    completed = RecordSource(**keys | {"columns": keys["columns"] | {"actual_arrival": "arr"}})
    assert read_records(completed).rows["actual_arrival_s"].count() == 3 * 14 * len(DAYS)


def test_the_prorail_export_is_proposed_as_its_documentation_has_it(shared):
    source = describe_table(shared / "data/records/prorail-meppel-assen/df_done.csv")[1]
    assert source.columns == MEPPEL_ASSEN["columns"]
