"""Analysts keep sessions open, in either mode, and save things of their own."""

import duckdb
import pytest

from railopt.warehouse import revision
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


def test_no_second_database_stays_behind_not_even_the_spare_of_an_earlier_version(tmp_path):
    night(tmp_path, 1)
    (tmp_path / ".railopt/spare").write_bytes((tmp_path / "railopt.duckdb").read_bytes())
    night(tmp_path, 2)
    assert [file.name for file in (tmp_path / ".railopt").iterdir()] == ["lock"]
    assert ask(tmp_path, RUNS) == [(2,)]


def test_a_run_that_died_just_before_the_rename_does_not_cost_an_analyst_what_they_saved(
    tmp_path, monkeypatch
):
    def die(*_paths):
        raise KeyboardInterrupt

    night(tmp_path, 1)
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(revision, "move_into_place", die)
        night(tmp_path, 2)
    with session(tmp_path, read_only=False) as analyst:
        analyst.ask("CREATE TABLE mine AS SELECT 7")
        night(tmp_path, 3)
    assert ask(tmp_path, "FROM mine") == [(7,)]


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
