import shutil
import signal

import httpx

from tests.flows.processes import finish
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
        deployment["global_concurrency_limit"]["limit"],
    )


def run_now(prefect, deployment):
    return prefect.post(f"deployments/{deployment['id']}/create_flow_run")


def test_serve_starts_a_server_with_a_ui_and_takes_it_down_again(serverless, site):
    with serverless.start("-m", "railopt", "serve", site.config, "--port", 0) as serve:
        ui_url = next(line for line in serve.stdout if line.startswith("Prefect UI: ")).split()[-1]
        page = httpx.get(ui_url, headers={"Accept": "text/html"}, follow_redirects=True, trust_env=False)
        [server] = serve.children()
        serve.send_signal(signal.SIGINT)
        done = finish(serve)

    assert ui_url.startswith("http://127.0.0.1:")
    assert "<title>Prefect" in page.text
    assert done.returncode == 0
    assert "Traceback" not in done.stderr
    assert not server.is_running()


def test_serve_runs_the_job_on_the_configured_server_and_pauses_when_stopped(prefect, site):
    site.configure('workers = 1\nschedule = "15 3 29 2 *"\ntimezone = "Europe/Amsterdam"')
    with prefect.start("-m", "railopt", "serve", site.config, "--name", "served") as serve:
        serve.stdout.readline()
        deployment = prefect.get("deployments/name/railopt/served")
        flow_run = run_now(prefect, deployment)
        state = eventually(lambda: prefect.final_state(flow_run))
        serve.terminate()
        done = finish(serve)

    assert schedule_of(deployment) == ("15 3 29 2 *", "Europe/Amsterdam", 1)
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
    flow_run = run_now(prefect, deployment)
    worker = prefect.run("-m", "prefect", "worker", "start", "--pool", "railopt", "--run-once")

    assert schedule_of(deployment) == ("30 4 * * *", "UTC", 1)
    assert prefect.final_state(flow_run)["type"] == "COMPLETED", worker.stdout + worker.stderr
    assert site.sql("SELECT count(*) FROM latest_kpis") == [(2,)]
