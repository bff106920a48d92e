import logging
import signal
import sqlite3
from contextlib import closing
from dataclasses import replace

from tests.flows.processes import finish, free_port, workers_of
from tests.job.site import Site, eventually

STEPS = ["Ingest records", "Prepare corridor-00", "Publish", "Write report"]
STUDIES = ["Study corridor-00 forward", "Study corridor-00 reverse"]


def test_with_no_server_every_task_is_recorded_and_nothing_is_left_running(first_run):
    done, children = first_run.done, first_run.children

    assert done.returncode == 0
    assert {line.split(":")[0] for line in done.stderr.splitlines()} == {
        "Prefect flow run",
        "warning",
        "note",
    }
    assert done.stdout.split()[:2] == ["corridor", "direction"]
    assert len(children) == 2  # The server and the worker.
    assert not any(child.is_running() for child in children)
    with closing(sqlite3.connect(first_run.home / "prefect.db")) as database:
        tasks = dict(database.execute("SELECT name, state_type FROM task_run"))
        [(last_log,)] = database.execute("SELECT message FROM log ORDER BY timestamp DESC LIMIT 1")
    assert tasks == dict.fromkeys(STEPS + STUDIES, "COMPLETED")
    assert "Run 1 published 2 direction(s)" in last_log


def test_a_killed_worker_is_retried_and_bad_input_is_not(prefect, tmp_path):
    site = Site(tmp_path, corridors=2)
    site.edit("C01S02", "[x](y)|")
    with prefect.start("-m", "railopt", "run", site.config) as job:
        [worker] = eventually(lambda: workers_of(job))
        worker.suspend()
        flow_run = prefect.flow_run_of(site)
        eventually(lambda: any("recorded runs" in log["message"] for log in prefect.logs(flow_run)))
        worker.send_signal(signal.SIGKILL)
        done = finish(job)

    assert done.returncode == 1
    tasks = prefect.tasks(flow_run)
    assert {name: (task["state_type"], task["run_count"]) for name, task in tasks.items()} == {
        **dict.fromkeys(STEPS + STUDIES, ("COMPLETED", 1)),
        "Study corridor-00 forward": ("COMPLETED", 2),
        "Prepare corridor-01": ("FAILED", 1),
    }
    state = prefect.final_state(flow_run)
    assert state["type"] == "FAILED"
    assert "unknown station" in state["message"]

    logs = prefect.logs(flow_run)
    assert "Traceback" not in done.stderr + "".join(log["message"] for log in logs)
    reverse = [log["message"] for log in logs if log["task_run_id"] == tasks[STUDIES[1]]["id"]]
    assert any("(95% interval)" in message for message in reverse)
    assert any("The records are stale" in log["message"] for log in logs if log["level"] == logging.WARNING)
    artifacts = prefect.artifacts(flow_run)
    assert artifacts["advice"].index("Advised since") < artifacts["advice"].index(r"| least\_delay |")
    assert "| reverse |" in artifacts["before-and-after"]
    assert r"\[x\]\(y\)\|" in artifacts["before-and-after"]
    assert "observed delay" in artifacts["backtest"]
    assert "The records are stale" in artifacts["data-quality"]


def test_a_wrong_path_gets_one_message_and_status_2(prefect, site):
    site.edit('"records"', '"recrods"')
    done = prefect.run("-m", "railopt", "run", site.config)

    assert done.returncode == 2
    [error] = done.stderr.splitlines()
    assert error == "error: " + prefect.final_state(prefect.flow_run_of(site))["message"]


def test_a_configured_server_that_is_down_is_named(serverless, site):
    down = replace(serverless, api_url=f"http://127.0.0.1:{free_port()}/api")
    done = down.run("-m", "railopt", "run", site.config)

    assert done.returncode == 1
    [error] = done.stderr.splitlines()
    assert f"{down.api_url}/ does not answer" in error
