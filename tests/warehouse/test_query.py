import csv
import io
import json
from decimal import Decimal

import pytest

from railopt.cli import main
from railopt.config.record_source import RecordSource
from railopt.warehouse.records.ingest import ingest
from tests.warehouse.nights import night


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warehouse")
    night(folder, 1, "東京[bold] forward succeeded")
    return folder


@pytest.fixture
def sql(warehouse, capsys):
    def run(*words, status=0):
        assert main(["sql", "--warehouse", str(warehouse), *words]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def strict_json(text):
    return json.loads(text, parse_float=Decimal, parse_constant=pytest.fail)


def test_json_keeps_every_value_and_is_valid(sql):
    query = """
        SELECT 1 AS a, 2 AS a, 12345678901234567890.123 AS exact, 2::HUGEINT << 100 AS huge, true AS yes,
            NULL AS nothing, 'nan'::DOUBLE AS nan, '"NaN' AS word, [1.5, '-inf'::DOUBLE] AS list,
            {'on': DATE '2025-03-01'} AS struct, '=1' AS text; -- and a comment
    """
    assert strict_json(sql(query, "--format", "json")) == [
        {
            "a": 1,
            "a_1": 2,
            "exact": Decimal("12345678901234567890.123"),
            "huge": 2 << 100,
            "yes": True,
            "nothing": None,
            "nan": None,
            "word": '"NaN',
            "list": [1.5, None],
            "struct": {"on": "2025-03-01"},
            "text": "=1",
        }
    ]


def test_every_type_that_duckdb_has_comes_out_in_every_format(sql):
    query = "FROM test_all_types()"
    objects = strict_json(sql(query, "--format", "json"))
    header, *lines = csv.reader(io.StringIO(sql(query, "--format", "csv")))
    assert list(objects[0]) == header
    assert len(objects) == len(lines) == 3
    assert objects[1]["bigint"] == int(lines[1][header.index("bigint")]) == 2**63 - 1
    assert str(2**63 - 1) in sql(query)


def test_csv_quotes_text_and_keeps_it_from_running_as_a_formula(sql):
    query = """SELECT 'a,"b"' || chr(10) AS x, '=1+1' AS "@y", -1.5 AS z, '-2' AS code, NULL AS nothing"""
    assert sql(query, "--format", "csv") == 'x,\'@y,z,code,nothing\n"a,""b""\n",\'=1+1,-1.5,-2,\n'


def test_no_rows_still_give_a_header_or_an_array(sql):
    assert sql("SELECT gain FROM kpis WHERE false", "--format", "csv") == "gain\n"
    assert sql("SELECT gain FROM kpis WHERE false", "--format", "json") == "[]\n"


def test_long_results_keep_their_order_and_a_cut_table_says_so(sql, warehouse, capsys):
    query = "FROM range(25000) ORDER BY range DESC"
    assert sql(query, "--format", "csv").split()[1:] == [str(row) for row in range(24999, -1, -1)]
    main(["sql", query, "--warehouse", str(warehouse)])
    assert "first 2000 rows" in capsys.readouterr().err


def test_only_the_table_rounds_and_it_rounds_only_floats(sql):
    query = (
        "SELECT 1 / 3, -211.2666::DOUBLE, 86399.54::DOUBLE, 1.23456e-7, 0.1::FLOAT, [2 / 3], 'nan'::DOUBLE, "
        "123456789, 1.234567, '0.123456'"
    )
    shown = "0.3333 -211.3 86399.5 1.235e-07 0.1 [0.6667] nan 123456789 1.234567 0.123456"
    assert sql(query).splitlines()[-1].split() == shown.split()
    assert sql(query, "--format", "csv").splitlines()[1].startswith(f"{1 / 3},-211.2666,86399.54,")
    assert list(json.loads(sql(query, "--format", "json"))[0].values())[:3] == [1 / 3, -211.2666, 86399.54]


def test_a_table_shows_names_as_they_are_but_no_control_codes(sql):
    printed = sql("SELECT corridor, chr(27) || '[2J' AS trick FROM latest_kpis")
    assert "東京[bold]" in printed
    assert "\x1b" not in printed


@pytest.mark.parametrize(
    "query",
    [
        "DESCRIBE kpis",
        "SHOW TABLES",
        "PIVOT corridor_runs ON status",
        "EXPLAIN FROM runs",
        "SELECT 'é;'; -- é",
    ],
)
def test_duckdbs_other_ways_of_reading_work(sql, query):
    assert strict_json(sql(query, "--format", "json"))


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM runs",
        "CREATE TEMP TABLE notes AS SELECT 1",
        "COPY runs TO '{out}'",
        "WITH copied AS (COPY runs TO '{out}') FROM copied",
        "WITH gone AS (DELETE FROM runs RETURNING *) FROM gone",
        "EXPLAIN ANALYZE COPY runs TO '{out}'",
        "COPY (PIVOT runs ON status) TO '{out}'",
        "EXPORT DATABASE '{out}'",
        "ATTACH '{out}'",
        "SET enable_external_access = true",
        "SELECT 1; COPY runs TO '{out}'",
        "-- nothing",
    ],
)
def test_only_one_reading_statement_is_run(sql, tmp_path, statement):
    assert sql(statement.format(out=tmp_path / "out"), status=2).startswith("error: ")
    assert not list(tmp_path.iterdir())
    assert sql("SELECT count(*) AS runs FROM runs", "--format", "csv") == "runs\n1\n"


def test_mistakes_get_a_message(sql):
    assert "latest_kpis" in sql("FROM latest_kpi", status=2)
    assert "Did you mean 'kpi-trends'" in sql("kpi-trend", status=2)
    assert "--param NAME=VALUE" in sql("SELECT $name", status=2)
    assert "no parameter other" in sql("SELECT 1", "--param", "other=1", status=2)
    late = "SELECT if(range = 2000000, 'x', '1')::INTEGER FROM range(2000001) WHERE range % 50 = 0"
    assert "Could not convert" in sql(late, "--format", "csv", status=2)


def test_a_parameter_is_a_value_and_never_sql(sql):
    assert sql("SELECT $name AS name", "--param", "name=x'; --", "--format", "csv") == "name\nx'; --\n"


def test_a_missing_warehouse_is_explained_and_not_created(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["sql", "SELECT 1"]) == 2
    assert "warehouse: no warehouse here" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_loaded_records_can_be_queried_beside_the_results(sql, tmp_path, capsys):
    assert sql("SELECT count(*) AS n FROM records", "--format", "csv") == "n\n0\n"
    (tmp_path / "records.csv").write_text(
        "service_date,train,station,planned_arrival,actual_arrival,planned_departure,actual_departure\n"
        "2025-03-03,1,A,,,08:00,08:01\n"
        "2025-03-03,1,B,08:10,08:13,,\n"
    )
    folder = tmp_path / "ware[house]"
    night(folder)
    ingest([RecordSource(path=tmp_path / "records.csv")], folder)
    query = "SELECT run_id, max(actual_arrival_s - planned_arrival_s) late_s FROM records, runs GROUP BY 1"
    assert main(["sql", query, "--warehouse", str(folder), "--format", "csv"]) == 0
    assert capsys.readouterr().out == "run_id,late_s\n1,180\n"
