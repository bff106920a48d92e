import errno
import os
import resource
import shutil
import signal
from datetime import date, datetime

import duckdb
import polars as pl
import pytest

from railopt.notices import Notice
from railopt.warehouse import revision
from railopt.warehouse.files import DiskFullError
from railopt.warehouse.run import PlacedNotice
from tests.warehouse.nights import ask, night, rows, shown


def test_a_run_is_stored_with_what_reproduces_it(tmp_path):
    notice = PlacedNotice(Notice("thin", "few days"), "a")
    assert night(tmp_path, 5, "a forward succeeded", "a reverse failed solver crashed", notices=[notice]) == 1
    assert ask(tmp_path, "SELECT started_at, as_of, status, cause, seed, configuration FROM runs") == [
        (datetime(2025, 3, 5, 2), date(2025, 3, 5), "failed", "a (reverse): solver crashed", 1, "# synthetic")
    ]
    assert ask(tmp_path, "FROM notices") == [(1, "a", None, "warning", "thin", "few days")]


def test_an_unknown_gain_does_not_pass_for_a_positive_one(tmp_path):
    night(tmp_path, gain=float("nan"))
    assert ask(tmp_path, "SELECT gain FROM kpis") == [(None,)]


@pytest.mark.parametrize(
    ("tables", "error"),
    [({"kpi": pl.DataFrame()}, ValueError), ({"kpis": rows("kpis", {"gian": 1.0})}, duckdb.BinderException)],
)
def test_rows_that_the_schema_does_not_declare_publish_nothing(tmp_path, tables, error):
    night(tmp_path)
    with pytest.raises(error):
        night(tmp_path, 2, tables=tables)
    assert ask(tmp_path, "SELECT run_id FROM runs") == [(1,)]


def test_results_are_on_disk_as_parquet_and_lost_files_come_back(tmp_path):
    night(tmp_path, 1, "a forward succeeded", "b forward succeeded", gain=0.1)
    shutil.rmtree(tmp_path / "parquet")
    night(tmp_path, 2, "a forward succeeded", "b both failed", gain=0.2)
    history = pl.read_parquet(tmp_path / "parquet/runs/*/kpis.parquet")
    assert sorted(history.select("run_id", "gain").rows()) == [(1, 0.1), (1, 0.1), (2, 0.2)]
    latest = pl.read_parquet(tmp_path / "parquet/latest/kpis.parquet")
    assert sorted(latest.select("corridor", "gain", "stale").rows()) == [("a", 0.2, False), ("b", 0.1, True)]
    assert "age_days" not in latest.columns


def test_a_moved_warehouse_and_its_copy_go_on_apart(tmp_path):
    first, moved, linked = tmp_path / "first", tmp_path / "Bahnhöfe's [2] {x} *#%", tmp_path / "linked"
    night(first, 1)
    night(first, 2)
    first.rename(moved)
    shutil.copytree(moved, linked, copy_function=os.link)  # As snapshot backups do.
    night(moved, 3)
    night(moved, 4)
    assert shown(moved) == [("a", "forward", 4, False)]
    assert shown(linked) == [("a", "forward", 2, False)]


def test_the_file_keeps_the_permissions_that_its_owner_gave_it(tmp_path):
    night(tmp_path, 1)
    (tmp_path / "railopt.duckdb").chmod(0o640)
    night(tmp_path, 2)
    assert (tmp_path / "railopt.duckdb").stat().st_mode & 0o777 == 0o640


def test_a_disk_that_fills_at_the_last_step_publishes_nothing(tmp_path, monkeypatch):
    def no_room(_path):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    night(tmp_path, 1)
    monkeypatch.setattr(revision, "flush", no_room)
    with pytest.raises(DiskFullError, match="Earlier runs are whole"):
        night(tmp_path, 2)
    assert shown(tmp_path) == [("a", "forward", 1, False)]
    assert not (tmp_path / "parquet/runs/2").exists()


@pytest.mark.parametrize("share_of_file", [0.5, 1.0])
def test_running_out_of_room_while_copying_or_inside_duckdb_leaves_earlier_runs(tmp_path, share_of_file):
    night(tmp_path, 1)
    many = rows("kpis", {}).join(pl.select(gain=pl.int_range(200_000).hash() / 2**64), how="cross")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    room = int(share_of_file * (tmp_path / "railopt.duckdb").stat().st_size)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(DiskFullError):
            night(tmp_path, 2, tables={"kpis": many})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert not (tmp_path / ".railopt/drafts").exists()
    assert night(tmp_path, 3) == 2
    assert ask(tmp_path, "SELECT run_id FROM kpis ORDER BY ALL") == [(1,), (2,)]
