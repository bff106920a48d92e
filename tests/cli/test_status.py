import subprocess
import sys
from datetime import UTC, datetime, timedelta

import duckdb
import pytest

from railopt.cli import main
from tests.warehouse.nights import night

BOTH = ("a forward succeeded", "b forward succeeded")


def finished(folder, *hours_ago):
    """Moves the runs, in their order, to so many hours before now."""
    with duckdb.connect(folder / "railopt.duckdb") as connection:
        for run_id, hours in enumerate(hours_ago, start=1):
            then = datetime.now(UTC).replace(tzinfo=None) - timedelta(hours=hours)
            change = "UPDATE runs SET finished_at = ?, as_of = ? WHERE run_id = ?"
            connection.execute(change, [then, then.date(), run_id])


@pytest.fixture
def status(tmp_path, capsys):
    def run(*words):
        return main(["status", "--warehouse", str(tmp_path), *words]), "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("hours", "options", "expected"),
    [(25.9, [], 0), (26.1, [], 1), (26.1, ["--max-age-s", "97200"], 0), (2, ["--max-age-s", "7000"], 1)],
)
def test_a_night_that_never_started_is_noticed(tmp_path, status, hours, options, expected):
    night(tmp_path, 1, *BOTH)
    finished(tmp_path, hours)
    code, said = status(*options)
    assert code == expected
    assert said.startswith(["OK", "TOO OLD"][expected])
    assert f"{hours:.1f} h" in said


@pytest.mark.parametrize(("hours", "expected"), [(25, 0), (49, 1)])
def test_a_fresh_corridor_does_not_hide_one_that_keeps_failing(tmp_path, status, hours, expected):
    night(tmp_path, 1, *BOTH)
    night(tmp_path, 2, "a forward succeeded", "b both failed unknown station")
    finished(tmp_path, hours, 1)
    code, said = status()
    assert code == expected
    assert said.splitlines()[0].endswith(["25.0 h old.", " for b."][expected])
    assert "unknown station" in said


def test_failed_runs_are_no_results(tmp_path, status):
    assert status()[0] == 1
    night(tmp_path, 1, cause="no records")
    finished(tmp_path, 1)
    code, said = status()
    assert (code, "no records" in said) == (1, True)
    night(tmp_path, 2, "a forward succeeded", "b both failed")
    finished(tmp_path, 1, 0)
    assert status()[1].splitlines()[0].endswith(" for b.")


def test_a_rerun_of_a_past_night_is_not_a_fresh_result(tmp_path, status):
    night(tmp_path, 1, *BOTH)  # Published just now, as of 2025.
    assert status()[0] == 1


def test_a_corridor_that_left_counts_until_it_is_retired(tmp_path, status):
    night(tmp_path, 1, *BOTH)
    night(tmp_path, 2, "a forward succeeded")
    finished(tmp_path, 100, 1)
    code, said = status()
    assert (code, "prune --retire" in said) == (1, True)
    assert main(["prune", "--retire", "b", "--warehouse", str(tmp_path)]) == 0
    assert status()[0] == 0


def test_the_age_does_not_depend_on_the_machines_time_zone(tmp_path, monkeypatch):
    night(tmp_path, 1)
    finished(tmp_path, 20)
    monkeypatch.setenv("TZ", "Pacific/Auckland")
    command = [sys.executable, "-m", "railopt", "status", "--warehouse", tmp_path]
    assert "20.0 h old" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
