import socket
import sqlite3
import traceback
from contextlib import closing

import duckdb
import psycopg
import pytest

from railopt.config.record_source import RecordSource
from railopt.errors import InputError
from railopt.ingest.records.read import read_records
from railopt.warehouse.records.ingest import ingest
from tests.files.postgresql import PASSWORD, running_server
from tests.ingest.records.samples import codes, stops

STATEMENTS = (
    "CREATE TABLE runs (day DATE, train INTEGER, station TEXT, due TIMESTAMPTZ, late REAL, off BOOLEAN)",
    """INSERT INTO runs VALUES ('2024-05-06', 1, 'A', '2024-05-06 08:00:00+02:00', 1.5, false),
                               ('2024-05-06', 1, 'NA', '2024-05-06 08:30:00+02:00', NULL, true)""",
)
SETTINGS = {
    "query": "SELECT * FROM runs WHERE station LIKE '%A';",
    "timezone": "Europe/Paris",
    "columns": {
        "service_date": "day",
        "planned_arrival": "due",
        "arrival_delay_min": "late",
        "cancelled": "off",
    },
}


def create(connection):
    with closing(connection):
        for statement in STATEMENTS:
            connection.execute(statement)
        connection.commit()


@pytest.fixture(scope="module")
def url():
    with running_server() as url:
        create(psycopg.connect(url, password=PASSWORD))
        yield url


@pytest.fixture(params=["duckdb", "sqlite", "postgresql"])
def place(request, tmp_path, monkeypatch):
    if request.param == "postgresql":
        monkeypatch.setenv("PGPASSWORD", PASSWORD)
        return {"url": request.getfixturevalue("url")}
    path = tmp_path / "railway #1.db"
    create(duckdb.connect(path) if request.param == "duckdb" else sqlite3.connect(path))
    return {"path": path}


def test_a_query_is_read_like_a_file(place):
    records = read_records(RecordSource(**place, **SETTINGS))
    assert stops(records) == ["A 08:00 08:01:30 - -", "NA 08:30 - - -"]
    assert records.rows["cancelled"].to_list() == [False, True]


@pytest.mark.parametrize("query", ["DELETE FROM runs RETURNING *", "SELECT * FROM rnus"])
def test_a_wrong_or_writing_query_gets_a_message_and_changes_nothing(place, query):
    with pytest.raises(InputError, match="the query failed"):
        read_records(RecordSource(**place, query=query))
    assert read_records(RecordSource(**place, **SETTINGS)).rows.height == 2


def test_an_unchanged_result_is_no_new_data_and_no_password_is_stored(place, tmp_path):
    warehouse, sources = tmp_path / "warehouse", [RecordSource(**place, **SETTINGS)]
    assert [len(ingest(sources, warehouse).files_read) for _night in range(2)] == [1, 0]
    stored = [path.read_bytes() for path in warehouse.rglob("*") if path.is_file()]
    assert stored and not any(PASSWORD.encode() in content for content in stored)


def test_a_changed_result_replaces_the_last(tmp_path):
    path = tmp_path / "a.db"
    create(sqlite3.connect(path))
    sources = [RecordSource(path=path, **SETTINGS)]
    ingest(sources, tmp_path / "warehouse")
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("DELETE FROM runs WHERE off")
    assert ingest(sources, tmp_path / "warehouse").sources.select("status", "rows_loaded").rows() == [
        ("read", 1)
    ]


def test_the_servers_time_zone_does_not_pass_for_the_railways(url, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert codes(read_records(RecordSource(url=url, **SETTINGS | {"timezone": None}))) == ["records_in_utc"]


def test_a_wrong_password_is_explained_and_never_shown(url, monkeypatch):
    wrong = PASSWORD[::-1]
    monkeypatch.setenv("PGPASSWORD", wrong)
    with pytest.raises(InputError, match="PGPASSWORD") as failure:
        read_records(RecordSource(url=url, **SETTINGS))
    assert wrong not in "".join(traceback.format_exception(failure.value))


def test_a_server_that_is_down_is_worth_another_try():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        source = RecordSource(url=f"postgresql://planner@127.0.0.1:{deaf.getsockname()[1]}/x", **SETTINGS)
        with pytest.raises(ConnectionError, match="out of reach"):
            read_records(source)


def test_a_database_needs_a_query_and_a_query_a_database(tmp_path):
    create(sqlite3.connect(tmp_path / "a.db"))
    with pytest.raises(InputError, match="Set query"):
        read_records(RecordSource(path=tmp_path / "a.db"))
    (tmp_path / "a.csv").write_text("a,b\n")
    with pytest.raises(InputError, match="neither a DuckDB nor an SQLite database"):
        read_records(RecordSource(path=tmp_path / "a.csv", query="SELECT 1"))


def is_sqlite(place):
    return "path" in place and place["path"].read_bytes().startswith(b"SQLite")


def read_query(place, times, **settings):
    query = f"SELECT day AS service_date, train, station, {times} FROM runs WHERE station = 'A'"
    return stops(read_records(RecordSource(**place, query=query, timezone="Europe/Paris", **settings)))


@pytest.mark.parametrize(("later", "actual"), [("08:01:29.6", "08:01:30"), ("07:59:15", "07:59:15")])
def test_the_difference_of_two_timestamps_is_a_delay(place, later, actual):
    moment = f"'2024-05-06 {later}+02:00'"
    delay = (
        f"(julianday({moment}) - julianday(due)) * 86400"
        if is_sqlite(place)
        else f"{moment}::TIMESTAMPTZ - due"
    )
    assert read_query(place, f"due AS planned_arrival, {delay} AS arrival_delay_s") == [
        f"A 08:00 {actual} - -"
    ]


def test_a_query_has_the_sources_time_zone_as_its_local_time(place):
    planned, actual = "due::TIMESTAMP::TIME", "due::TIMESTAMP + INTERVAL '1 minute'"
    if is_sqlite(place):
        planned, actual = "strftime('%H:%M', due, 'localtime')", "datetime(due, 'localtime', '+1 minute')"
    assert read_query(place, f"{planned} AS planned_arrival, {actual} AS actual_arrival") == [
        "A 08:00 08:01 - -"
    ]


def test_a_time_of_day_with_an_offset_is_put_on_the_local_clock(place):
    cast = "" if is_sqlite(place) else "::TIMETZ"
    columns = f"'06:00:00+00'{cast} AS planned_arrival, '09:02:00+03'{cast} AS actual_arrival"
    assert read_query(place, columns) == ["A 08:00 08:02 - -"]


def test_a_list_in_a_result_matters_only_if_it_is_read(tmp_path):
    place = {"path": tmp_path / "a.db"}
    create(duckdb.connect(place["path"]))
    columns = "due AS planned_arrival, late AS arrival_delay_min, [1, 2] AS units"
    assert read_query(place, columns) == ["A 08:00 08:01:30 - -"]
    with pytest.raises(InputError, match="'units' holds List"):
        read_query(place, columns, columns={"line": "units"})
