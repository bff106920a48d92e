"""Analysts keep sessions open, in either mode, and save things of their own."""

import sys

import duckdb
import pytest

from railopt.warehouse.reader import open_warehouse
from tests.warehouse.nights import ask, night, session

RUNS = "SELECT count(*) FROM runs JOIN kpis USING (run_id)"


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_session_blocks_nothing_and_keeps_seeing_whole_runs(tmp_path, read_only):
    night(tmp_path, 1)
    with session(tmp_path, read_only=read_only) as analyst:
        assert ask(tmp_path, RUNS) == [(1,)]
        for day in (2, 3, 4):
            night(tmp_path, day)
        assert analyst.ask(RUNS) == "[(1,)]"
        assert ask(tmp_path, RUNS) == [(4,)]
    assert ask(tmp_path, RUNS) == [(4,)]


def test_a_session_in_the_same_process_is_left_alone_too(tmp_path):
    night(tmp_path, 1)
    with duckdb.connect(tmp_path / "railopt.duckdb", read_only=True) as own, open_warehouse(tmp_path) as ours:
        for day in (2, 3, 4):
            night(tmp_path, day)
        assert ask(tmp_path, RUNS) == [(4,)]
        assert own.execute(RUNS).fetchall() == ours.execute(RUNS).fetchall() == [(1,)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can tell that a file is not in use")
def test_the_file_before_last_is_reused_when_nobody_has_it_open(tmp_path):
    night(tmp_path, 1)
    night(tmp_path, 2)
    spare = (tmp_path / ".railopt/spare").stat().st_ino
    night(tmp_path, 3)
    assert (tmp_path / "railopt.duckdb").stat().st_ino == spare


@pytest.mark.parametrize("ending", ["closed", "still open", "killed"])
def test_what_an_analyst_saved_before_a_run_is_kept_once(tmp_path, ending):
    night(tmp_path, 1)
    with session(tmp_path, read_only=False) as analyst:
        analyst.ask("CREATE TABLE mine AS SELECT 7 AS lucky")
        analyst.ask("CREATE VIEW my_gains AS SELECT gain FROM latest_kpis")
        if ending == "closed":
            analyst.process.stdin.close()
        elif ending == "killed":
            analyst.process.kill()
        if ending != "still open":
            analyst.process.wait()
        assert ask(tmp_path, "FROM mine") == [(7,)]
        night(tmp_path, 2, gain=0.2)
        with session(tmp_path, read_only=True) as colleague:
            assert colleague.ask("FROM mine, my_gains") == "[(7, 0.2)]"
    night(tmp_path, 3, gain=0.3)
    assert ask(tmp_path, "FROM mine, my_gains") == [(7, 0.3)]


def test_the_log_of_a_session_on_a_replaced_file_is_never_replayed(tmp_path):
    night(tmp_path, 1)
    with session(tmp_path, read_only=False) as analyst:
        night(tmp_path, 2)
        analyst.ask("CREATE TABLE large AS SELECT hash(range) FROM range(300000)")  # Logged as block numbers.
        analyst.ask("DELETE FROM kpis")
        assert (tmp_path / "railopt.duckdb.wal").exists()
        assert ask(tmp_path, RUNS) == [(2,)]
        night(tmp_path, 3)
    night(tmp_path, 4)
    assert ask(tmp_path, RUNS) == [(4,)]
    assert ask(tmp_path, "FROM duckdb_tables() WHERE table_name = 'large'") == []
    assert not list(tmp_path.glob(".railopt/replaced-*"))


def test_a_log_that_cannot_be_replayed_does_not_stop_a_run(tmp_path):
    night(tmp_path, 1)
    (tmp_path / "railopt.duckdb.wal").write_bytes(b"not a log" * 100)
    assert ask(tmp_path, RUNS) == [(1,)]
    night(tmp_path, 2)
    with session(tmp_path, read_only=True) as analyst:
        assert analyst.ask(RUNS) == "[(2,)]"


def test_a_view_that_an_analyst_dropped_comes_back(tmp_path):
    night(tmp_path, 1)
    with session(tmp_path, read_only=False) as analyst:
        analyst.ask("DROP VIEW latest_kpis")
    night(tmp_path, 2)
    assert ask(tmp_path, "SELECT run_id FROM latest_kpis") == [(2,)]
