import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.crash_site import is_alive
from railopt.errors import InputError, RailoptError
from railopt.job.faults import cause_of, is_explained, is_transient
from railopt.job.pool import WorkerPool
from railopt.warehouse.lock import locked
from tests.job.site import eventually

BEHAVE = "tests.job.mishaps:behave"


@pytest.fixture
def pool():
    with WorkerPool(BEHAVE) as pool:
        yield pool


def test_a_worker_is_reused_and_what_it_prints_spoils_nothing(pool, capfd):
    assert pool.call("chatter", 60) == pool.call("well", 60)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("how", "cause", "transient"),
    [
        ("segfault", r"crashed \(Segmentation fault", False),
        ("exit", "crashed with exit status 3", False),
        ("kill", r"killed \(SIGKILL\)", True),
    ],
)
def test_a_dead_worker_is_explained_and_replaced(pool, how, cause, transient):
    first = pool.call("well", 60)
    with pytest.raises(RailoptError, match=cause) as raised:
        pool.call(how, 60)
    assert is_transient(raised.value) == transient
    assert pool.call("well", 60) != first


def test_a_worker_that_hangs_is_ended_and_replaced(pool):
    hanging = psutil.Process(pool.call("well", 60))
    with pytest.raises(RailoptError, match=r"timed out after 0\.2 s") as raised:
        pool.call("hang", 0.2)
    assert not is_transient(raised.value)
    assert not is_alive(hanging)
    assert pool.call("well", 60) != hanging.pid


def test_a_worker_that_died_while_idle_fails_no_work(pool):
    idle = psutil.Process(pool.call("well", 60))
    idle.kill()
    eventually(lambda: not is_alive(idle))
    assert pool.call("well", 60) != idle.pid


def test_bad_input_keeps_its_type_and_a_bug_keeps_its_traceback(pool):
    with pytest.raises(InputError, match="bad input"):
        pool.call("refuse", 60)
    with pytest.raises(RuntimeError) as raised:
        pool.call("bug", 60)
    assert not is_explained(raised.value)
    assert "KeyError: 'column'" in cause_of(raised.value)
    assert "mishaps.py" in raised.value.__notes__[0]


def test_closing_the_pool_ends_work_in_progress():
    with ThreadPoolExecutor() as threads:
        with WorkerPool(BEHAVE) as pool:
            worker = psutil.Process(pool.call("well", 60))
            hanging = threads.submit(pool.call, "hang", 600)
            eventually(hanging.running)
        with pytest.raises(RailoptError, match="the run was stopped"):
            hanging.result(60)
    assert not is_alive(worker)


def test_a_busy_worker_dies_with_its_parent_and_never_holds_the_lock(tmp_path, pytestconfig):
    script = f"""
from pathlib import Path
from railopt.job.pool import WorkerPool
from railopt.warehouse.lock import locked
import sys
sys.path.append({str(pytestconfig.rootpath)!r})
with locked(Path({str(tmp_path)!r})), WorkerPool({BEHAVE!r}) as pool:
    print(pool.call("well", 60), flush=True)
    pool.call("hang", 600)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        worker.suspend()
        parent.kill()
    with locked(tmp_path):
        worker.resume()
    assert eventually(lambda: not is_alive(worker), 20)


def test_a_worker_with_nothing_left_to_do_ends_while_another_works_on(monkeypatch):
    monkeypatch.setattr("railopt.job.pool._IDLE_S", 0.05)
    with ThreadPoolExecutor(1) as thread, WorkerPool(BEHAVE) as pool:
        slow = thread.submit(pool.call, "hang", 60)
        eventually(lambda: pool._busy)
        idle = pool.call("well", 60)
        eventually(lambda: not psutil.pid_exists(idle))
        assert not slow.done()
