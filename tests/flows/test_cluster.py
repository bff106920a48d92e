import json
from contextlib import ExitStack
from importlib.util import find_spec

import pytest

from tests.flows.processes import finish, workers_of
from tests.job.site import TIMETABLE, eventually

pytestmark = pytest.mark.skipif(not find_spec("prefect_dask"), reason="needs the `dask` extra")
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(serverless, tmp_path):
    """The scheduler's address, and its two workers."""
    card = tmp_path / "scheduler.json"
    with ExitStack() as running:

        def start(kind, *options):
            command = ["-m", f"distributed.cli.dask_{kind}", "--scheduler-file", card, *ON_LOOPBACK, *options]
            return running.enter_context(serverless.in_background(*command))

        start("scheduler", "--port", 0)
        workers = [start("worker", "--nthreads", 1, "--no-nanny") for _ in range(2)]
        eventually(lambda: card.exists() and card.read_text().endswith("}"))
        yield json.loads(card.read_text())["address"], workers


def test_a_dask_worker_killed_mid_run_changes_nothing(prefect, site, cluster, first_run):
    address, dask_workers = cluster
    site.configure(f'dask_address = "{address}"')
    with prefect.start("-m", "railopt", "run", site.config) as job:
        busy = eventually(lambda: next(filter(workers_of, dask_workers), None) or job.poll() is not None)
        assert job.poll() is None, job.stderr.read()
        assert not workers_of(job)
        busy.kill()
        done = finish(job)

    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert site.sql(TIMETABLE) == first_run.site.sql(TIMETABLE) != []
    tasks = prefect.tasks(prefect.flow_run_of(site))
    assert {task["state_type"] for task in tasks.values()} == {"COMPLETED"}
    assert {"Study corridor-00 forward", "Study corridor-00 reverse"} <= tasks.keys()
