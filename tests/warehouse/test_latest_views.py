from datetime import date

from railopt.notices import Notice
from railopt.warehouse.run import PlacedNotice
from tests.warehouse.nights import ask, night, rows, shown

BOTH_WAYS = ("a forward succeeded", "a reverse succeeded")


def test_a_failed_direction_keeps_its_last_result_marked_with_its_age(tmp_path):
    night(tmp_path, 1, *BOTH_WAYS)
    night(tmp_path, 2, "a forward succeeded", "a reverse failed")
    assert shown(tmp_path) == [("a", "forward", 2, False), ("a", "reverse", 1, True)]
    assert ask(tmp_path, "SELECT as_of, current_date - age_days::INTEGER FROM latest_kpis WHERE stale") == [
        (date(2025, 3, 1), date(2025, 3, 1))
    ]
    assert ask(tmp_path, "SELECT status FROM latest_corridor_runs ORDER BY direction") == [
        ("succeeded",),
        ("failed",),
    ]


def test_a_run_or_corridor_that_fails_whole_leaves_everything_standing(tmp_path):
    night(tmp_path, 1, *BOTH_WAYS, tables={"sources": rows("sources", {"file": "good.csv"})})
    night(tmp_path, 2, "a both failed", tables={"sources": rows("sources", {"file": "bad.csv"})})
    night(tmp_path, 3, cause="wrong columns")
    assert shown(tmp_path) == [("a", "forward", 1, True), ("a", "reverse", 1, True)]
    assert ask(tmp_path, "SELECT file, stale FROM latest_sources") == [("good.csv", True)]
    assert ask(tmp_path, "SELECT run_id, status, cause FROM latest_runs") == [(3, "failed", "wrong columns")]


def test_a_table_with_no_rows_in_the_newest_run_shows_none(tmp_path):
    tables = {
        "backtest": rows("backtest", {"corridor": "a", "direction": "forward"}),
        "sources": rows("sources", {"rejection_id": "x"}),
        "rejected_spans": rows("rejected_spans", {"rejection_id": "x"}),
    }
    night(tmp_path, 1, tables=tables)
    assert len(ask(tmp_path, "FROM latest_backtest")) == len(ask(tmp_path, "FROM latest_rejected_rows")) == 1
    night(tmp_path, 2)
    assert ask(tmp_path, "FROM latest_backtest") == ask(tmp_path, "FROM latest_rejected_rows") == []


def test_a_direction_without_trains_goes_and_a_later_failure_does_not_bring_it_back(tmp_path):
    night(tmp_path, 1, *BOTH_WAYS)
    night(tmp_path, 2, "a forward succeeded", "a reverse skipped")
    night(tmp_path, 3, "a both failed")
    assert shown(tmp_path) == [("a", "forward", 2, True)]


def test_a_corridor_that_becomes_a_network_is_not_counted_twice(tmp_path):
    night(tmp_path, 1, *BOTH_WAYS)
    night(tmp_path, 2, "a both succeeded")
    assert shown(tmp_path) == [("a", "both", 2, False)]
    night(tmp_path, 3, *BOTH_WAYS)
    assert shown(tmp_path) == [("a", "forward", 3, False), ("a", "reverse", 3, False)]


def test_rows_of_both_directions_follow_their_corridor(tmp_path):
    pooled = {"budgets": rows("budgets", {"corridor": "a", "direction": "both"})}
    night(tmp_path, 1, *BOTH_WAYS, tables=pooled)
    night(tmp_path, 2, *BOTH_WAYS, tables=pooled)
    assert ask(tmp_path, "SELECT run_id FROM latest_budgets") == [(2,)]


def test_a_corridor_that_left_the_configuration_is_marked_stale(tmp_path):
    night(tmp_path, 1, "a forward succeeded", "b forward succeeded")
    night(tmp_path, 2, "a forward succeeded")
    assert shown(tmp_path) == [("a", "forward", 2, False), ("b", "forward", 1, True)]


def test_rerunning_a_past_night_does_not_displace_a_newer_one(tmp_path):
    night(tmp_path, 9)
    night(tmp_path, 2)
    assert shown(tmp_path) == [("a", "forward", 1, False)]
    assert ask(tmp_path, "SELECT run_id FROM latest_runs") == [(1,)]
    night(tmp_path, 9)
    assert shown(tmp_path) == [("a", "forward", 3, False)]


def test_a_warning_stays_for_as_long_as_the_result_that_it_undermines(tmp_path):
    old = [PlacedNotice(Notice(f"old {corridor}", ""), corridor) for corridor in ("a", "b", None)]
    night(tmp_path, 1, "a forward succeeded", "b forward succeeded", notices=old)
    night(tmp_path, 2, "a forward succeeded", "b both failed", notices=[PlacedNotice(Notice("new", ""))])
    assert ask(tmp_path, "SELECT code FROM latest_notices ORDER BY code") == [("new",), ("old b",)]
