import shutil
import signal

import httpx
import pytest

from tests.flows.processes import Prefect, finish
from tests.job.site import eventually

CREATE_POOL = """
from prefect import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.workers.process import ProcessWorker

template = ProcessWorker.get_default_base_job_template()
with get_client(sync_client=True) as client:
    client.create_work_pool(WorkPoolCreate(name="railopt", type="process", base_job_template=template))
"""


def schedule_of(deployment):
    [entry] = deployment["schedules"]
    return (
        entry["schedule"]["cron"],
        entry["schedule"]["timezone"],
        deployment["global_concurrency_limit"],
    )


@pytest.mark.parametrize("schedule", ["30 4 * * 5L", "30 25 * * *", "30 4 31 2 *"])
def test_a_schedule_that_prefect_would_never_run_is_refused_before_a_server_starts(tmp_path, site, schedule):
    site.configure(f'schedule = "{schedule}"')
    done = Prefect(tmp_path).run("-m", "railopt", "serve", site.config, "--port", 0)

    assert done.returncode == 2
    [error] = done.stderr.splitlines()
    assert schedule in error and str(site.config) in error
    assert not (tmp_path / "prefect.db").exists()


def test_serve_starts_a_server_with_a_ui_and_takes_it_down_again(serverless, site):
    with serverless.start("-m", "railopt", "serve", site.config, "--port", 0) as serve:
        ui_url = next(line for line in serve.stdout if line.startswith("Prefect UI: ")).split()[-1]
        browser = {"headers": {"Accept": "text/html"}, "follow_redirects": True, "trust_env": False}
        page = httpx.get(f"{ui_url}/runs", **browser)
        front_page = httpx.get(httpx.URL(ui_url).join("/"), **browser)
        [server] = serve.children()
        serve.send_signal(signal.SIGINT)
        done = finish(serve)

    assert ui_url.startswith("http://127.0.0.1:")
    assert "<title>Prefect" in page.text
    assert page.text == front_page.text  # Links lead into the current UI, as the front page does.
    assert done.returncode == 0
    assert "Traceback" not in done.stderr
    assert not server.is_running()


def test_serve_runs_the_job_on_the_configured_server_and_pauses_when_stopped(prefect, site):
    site.configure('workers = 1\nschedule = "15 3 * 2 L5"\ntimezone = "Europe/Amsterdam"')
    with prefect.start("-m", "railopt", "serve", site.config, "--name", "served") as serve:
        serve.stdout.readline()
        deployment = prefect.get("deployments/name/railopt/served")
        flow_run = prefect.run_now(deployment)
        state = eventually(lambda: prefect.final_state(flow_run))
        serve.terminate()
        done = finish(serve)

    assert schedule_of(deployment) == ("15 3 * 2 L5", "Europe/Amsterdam", None)
    assert state["type"] == "COMPLETED"
    assert site.sql("SELECT count(*) FROM latest_kpis") == [(2,)]
    assert done.returncode == 0
    assert "Traceback" not in done.stderr
    assert prefect.get(f"deployments/{deployment['id']}")["paused"]


def test_prefect_yaml_deploys_to_a_real_worker(prefect, site, pytestconfig):
    shutil.copy(pytestconfig.rootpath / "prefect.yaml", site.folder)
    assert prefect.run("-c", CREATE_POOL).returncode == 0
    deployed = prefect.run("-m", "prefect", "--no-prompt", "deploy", "--all", cwd=site.folder)
    assert deployed.returncode == 0, deployed.stdout + deployed.stderr
    deployment = prefect.get("deployments/name/railopt/nightly")
    flow_run = prefect.run_now(deployment)
    worker = prefect.run("-m", "prefect", "worker", "start", "--pool", "railopt", "--run-once")

    assert schedule_of(deployment) == ("30 4 * * *", "UTC", None)
    assert prefect.final_state(flow_run)["type"] == "COMPLETED", worker.stdout + worker.stderr
    assert site.sql("SELECT count(*) FROM latest_kpis") == [(2,)]


SIGNAL_WHILE_STARTING = """
import signal, sys
from prefect.runner import Runner
from railopt.cli import main

async def start(runner):
    try:
        signal.raise_signal(signal.SIGINT)
    except SystemExit as stop:
        raise ValueError("as pydantic does while it builds a model") from stop

Runner.start = start
sys.exit(main(["serve", sys.argv[1]]))
"""


def test_ctrl_c_while_the_runner_starts_is_not_taken_for_a_fault(prefect, site):
    with prefect.start("-c", SIGNAL_WHILE_STARTING, site.config) as serve:
        done = finish(serve)

    assert done.returncode == 0
    assert "starting it again" not in done.stderr
