import subprocess
import sys
from contextlib import contextmanager

import pytest

from railopt.errors import InputError
from railopt.warehouse.lock import BusyError, locked

# The forked child stands for a worker that outlives the run.
HOLDER = """
import os, pathlib, sys
from railopt.warehouse.lock import locked
with locked(pathlib.Path(sys.argv[1])):
    if os.fork() == 0:
        print(flush=True)
    sys.stdin.read()
    os._exit(0)
"""


@contextmanager
def holder(folder):
    command = [sys.executable, "-W", "ignore", "-c", HOLDER, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process


def test_a_second_run_is_told_who_holds_the_warehouse(tmp_path):
    with (
        holder(tmp_path) as first,
        pytest.raises(BusyError, match=f"process {first.pid} on "),
        locked(tmp_path),
    ):
        pass


def test_a_waiting_run_gets_in_when_the_holder_dies_and_clears_its_debris(tmp_path):
    told = []
    with holder(tmp_path) as first:
        debris = tmp_path / ".railopt/drafts/database"
        debris.parent.mkdir()
        debris.touch()
        (tmp_path / "reports").mkdir()
        (tmp_path / "reports/.run-1.html.7.draft").touch()
        with locked(tmp_path, wait_s=30, on_wait=lambda message: (told.append(message), first.kill())):
            assert not debris.exists()
            assert not list(tmp_path.glob("reports/*"))
    assert len(told) == 1
    assert f"process {first.pid} " in told[0]


def test_two_runs_in_one_process_exclude_each_other(tmp_path):
    with locked(tmp_path), pytest.raises(BusyError), locked(tmp_path, wait_s=0.1):
        pass


@pytest.mark.parametrize(
    ("name", "message"), [("taken", "cannot keep a warehouse"), ("why?", "has a '.' in")]
)
def test_an_unusable_place_is_refused(tmp_path, name, message):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match=message), locked(tmp_path / name):
        pass
