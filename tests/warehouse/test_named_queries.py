"""Each query of sql/queries/, on rows small enough to work out by hand."""

import json

import pytest

from railopt.cli import main
from railopt.notices import Notice
from railopt.warehouse.run import PlacedNotice
from railopt.warehouse.schema import scripts
from tests.warehouse.nights import night, rows

HERE = {"corridor": "a", "direction": "forward"}


def table(name, columns, *values, **shared):
    return rows(name, *(dict(zip(columns.split(), row, strict=True)) for row in values), **shared)


def results(shift_s, sha256):
    return {
        "timetable": table(
            "timetable", "event_id optimized_s", ("A/dep", 0), ("B/arr", 300 + shift_s), **HERE
        ),
        "supplements": table(
            "supplements",
            "process_id kind from_station to_station reference_supplement_s optimized_supplement_s",
            ("fast AB", "run", "A", "B", 30, 90),
            ("slow AB", "run", "A", "B", 50, 50),
            ("slow BC", "run", "B", "C", 60, 0),
            ("slow B", "dwell", "B", "B", 30, 30),
            ("buffer", "headway", "B", "B", 0, 120),
            **HERE,
        ),
        "disturbances": table(
            "disturbances",
            "process_id kind from_station to_station mean_s observations source",
            ("fast AB", "run", "A", "B", 20, 5, "borrowed"),
            ("slow AB", "run", "A", "B", 40, 50, "records"),
            ("slow in", "entry", None, "A", 40, 50, "records"),
            **HERE,
        ),
        "station_kpis": table(
            "station_kpis",
            "station reference_mean_delay_s optimized_mean_delay_s",
            *[("A", 10, 10.2), ("B", 50, 30), ("C", 40, 55)],
            **HERE,
        ),
        "advice": table(
            "advice",
            "option passengers cautious_felt_change_s cautious_gain",
            ("passengers", 300, -12, -1e-5),
            **HERE,
        ),
        "options": table(
            "options",
            "option advised recommended cautious_felt_change_s",
            ("more_time", False, False, -40),
            ("least_delay", False, False, -0.01),
            ("punctuality", False, True, -13),
            ("passengers", True, True, -12),
            **HERE,
        ),
        "option_timetable": table(
            "option_timetable",
            "option event_id station optimized_s shift_s",
            ("least_delay", "A/dep", "A", 60, 60),
            ("passengers", "A/dep", "A", 0, 0),
            ("passengers", "B/arr", "B", 3870, -30 - shift_s),
            ("passengers", "C/arr", "C", 4500, 0),
            **HERE,
        ),
        "processes": table(
            "processes",
            "process_id from_event to_event",
            *[("fast AB", "A/dep", "B/arr"), ("slow BC", "B/arr", "C/arr"), ("buffer", "A/dep", "B/arr")],
            ("slow AB", "A/dep", "C/arr"),
            **HERE,
        ),
        "option_stations": table(
            "option_stations",
            "option station reference_mean_delay_s cautious_mean_delay_s",
            *[("least_delay", "C", 40, 70), ("passengers", "A", 10, 4), ("passengers", "B", 50, 52)],
            **HERE,
        ),
        "corridor_stations": table(
            "corridor_stations", "station name previous_stations", ("B", "Bury", ["A"]), **HERE
        ),
        "sources": rows("sources", {"file": "x.csv", "sha256": sha256, "rows_read": 50, "rejection_id": "r"}),
        "rejected_spans": table(
            "rejected_spans",
            "first_line_number last_line_number",
            (2, 5),
            (9, 9),
            rejection_id="r",
            reason="bus",
        ),
        "excluded_runs": table("excluded_runs", "reason runs run_share", ("cancelled", 3, 0.03), **HERE),
        "patterns": table(
            "patterns", "trains_seen trains_covered coverage hours", (10, 8, 0.8, "day"), **HERE
        ),
        "unmatched": table(
            "unmatched", "kind name journeys reason", ("station", "C", 0, "no records"), **HERE
        ),
    }


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warehouse")
    night(folder, 1, gain=0.1, tables=results(0, "old"))
    night(folder, 2, gain=0.2, tables=results(0, "old"))
    warning = PlacedNotice(Notice("old", "no new records"))
    night(
        folder,
        2,
        "a forward succeeded",
        "b both failed crashed",
        gain=0.3,
        tables=results(60, "new"),
        notices=[warning],
    )
    return folder


@pytest.fixture
def answer(warehouse, capsys):
    def run(name, columns, *parameters):
        options = [word for parameter in parameters for word in ("--param", parameter)]
        assert main(["sql", name, "--warehouse", str(warehouse), "--format", "json", *options]) == 0
        return [
            tuple(row[column] for column in columns.split()) for row in json.loads(capsys.readouterr().out)
        ]

    return run


def test_every_query_is_listed_with_what_it_answers_and_has_a_test_here(capsys):
    assert main(["sql"]) == 0
    listing = capsys.readouterr().out
    assert "Which stations get worse" in listing
    for name in scripts("queries"):
        assert name in listing
        assert f"test_{name.replace('-', '_')}" in globals()


def test_advice(answer):
    assert (
        str(answer("advice", "advice felt_minutes_saved_a_day cautious_gain"))
        == "[('passengers', 60.0, 0.0)]"
    )


def test_options(answer):
    assert str(answer("options", "option cautious_felt_change_s")) == (
        "[('passengers', -12.0), ('punctuality', -13.0), ('more_time', -40.0), ('least_delay', 0.0)]"
    )
    assert answer("options", "option", "corridor=b") == []


def test_advised_times(answer):
    assert answer("advised-times", "option station advised_time shift_s") == [
        ("passengers", "Bury", "01:04:30", -90)
    ]


def test_advised_moves(answer):
    assert answer("advised-moves", "option from_station to_station change_s") == [
        ("passengers", "Bury", "C", 90),
        ("passengers", "A", "Bury", -90),
    ]
    assert answer("advised-moves", "option", "corridor=b") == []


def test_advised_stations(answer):
    assert answer("advised-stations", "station cautious_change_s") == [("Bury", 2), ("A", -6)]


def test_a_table_too_wide_for_the_terminal_comes_as_blocks(warehouse, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    for columns, in_blocks in ("80", True), ("400", False):
        monkeypatch.setenv("COLUMNS", columns)
        assert main(["sql", "advice", "--warehouse", str(warehouse)]) == 0
        lines = [line.split() for line in capsys.readouterr().out.splitlines()]
        assert (["cautious_felt_change_s", "-12.0"] in lines) == in_blocks


def test_supplement_moves(answer):
    assert answer("supplement-moves", "from_station trains reference_supplement_s change_s") == [
        ("B", 1, 60, -60),
        ("A", 2, 40, 30),
    ]


def test_delay_sources(answer):
    assert answer(
        "delay-sources", "kind mean_disturbance_s reference_supplement_s share observations source"
    ) == [
        ("run", 30, 40, 0.6, 55, "borrowed, records"),
        ("entry", 40, None, 0.4, 50, "records"),
    ]


def test_worse_stations(answer):
    assert answer("worse-stations", "station increase_s") == [("C", 15)]


def test_kpi_trends(answer):
    assert answer("kpi-trends", "as_of run_id gain") == [("2025-03-01", 1, 0.1), ("2025-03-02", 3, 0.3)]
    assert answer("kpi-trends", "advice") == [("passengers",)] * 2
    assert answer("kpi-trends", "gain", "corridor=b") == []


def test_run_changes(answer):
    assert answer("run-changes", "corridor subject item before after") == [
        ("", "source", "x.csv", "old", "new"),
        ("a", "advised_shift_s", "B/arr", "-30.0", "-90.0"),
        ("a", "kpi", "gain", "0.2", "0.3"),
        ("a", "optimized_s", "B/arr", "300.0", "360.0"),
        ("b", "outcome", "status", None, "failed"),
    ]
    assert answer("run-changes", "item before after", "after=2") == [("gain", "0.1", "0.2")]
    assert answer("run-changes", "item before after", "before=2", "after=1") == [("gain", "0.2", "0.1")]


def test_comparing_with_a_run_that_is_not_there_does_not_pass_for_no_change(warehouse, capsys):
    assert main(["sql", "run-changes", "--param", "before=9", "--warehouse", str(warehouse)]) == 2
    assert "no such run" in capsys.readouterr().err


def test_data_quality(answer):
    assert answer("data-quality", "corridor finding count share detail") == [
        (None, "rejected rows", 5, 0.1, "x.csv: bus"),
        (None, "warning", None, None, "no new records"),
        ("a", "excluded runs", 3, 0.03, "cancelled"),
        ("a", "trains outside the pattern", 2, 0.2, "day"),
        ("a", "unmatched station", 0, None, "C: no records"),
        ("b", "failed", None, None, "crashed"),
    ]


def test_result_ages(tmp_path, capsys):
    night(tmp_path, 1, "a forward succeeded", "a reverse succeeded", "b both succeeded")
    night(
        tmp_path, 3, "a both failed jammed", "b both succeeded", "c forward failed new", "c reverse skipped"
    )
    assert main(["sql", "result-ages", "--warehouse", str(tmp_path), "--format", "json"]) == 0
    ages = json.loads(capsys.readouterr().out)
    assert [(row["corridor"], row["direction"], row["run_id"], row["failure"]) for row in ages] == [
        ("a", "forward", 1, "jammed"),
        ("a", "reverse", 1, "jammed"),
        ("b", "both", 2, None),
        ("c", "forward", None, "new"),
    ]
    assert ages[0]["age_s"] - ages[2]["age_s"] == 2 * 86_400
