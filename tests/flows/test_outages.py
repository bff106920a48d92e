"""Nobody is there to restart or unblock anything. Holding the warehouse's lock keeps a run going."""

from contextlib import ExitStack
from dataclasses import replace

from railopt.warehouse.lock import locked
from tests.flows.processes import free_port
from tests.job.site import eventually

DEPLOYMENT = "deployments/name/railopt/nightly"
PUBLISHED = "SELECT count(*) FROM runs WHERE status = 'succeeded'"


def serve(prefect, site, running, *options):
    """The process, and a function that waits until it has said some words so many times."""
    log = site.folder / "serve.log"
    out = running.enter_context(log.open("w"))
    command = ["-m", "railopt", "serve", site.config, *options]
    process = running.enter_context(prefect.start(*command, stdout=out, stderr=out))

    def has_said(words, times=1):
        eventually(lambda: log.read_text().count(words) >= times or process.poll() is not None)
        assert process.poll() is None, log.read_text()

    return process, has_said


def test_a_power_cut_blocks_no_later_night_and_a_server_that_dies_is_started_again(serverless, site):
    port = free_port()
    api = replace(serverless, api_url=f"http://127.0.0.1:{port}/api")
    with locked(site.warehouse), ExitStack() as power:
        _, has_said = serve(serverless, site, power, "--port", port)
        has_said("Prefect UI")
        deployment = api.get(DEPLOYMENT)
        api.patch(f"deployments/{deployment['id']}", concurrency_limit=1)  # As version 0.1.0 set it.
        cut_off = api.run_now(deployment)
        has_said("is in use by")

    with ExitStack() as power:
        process, has_said = serve(serverless, site, power, "--port", port)
        has_said("Prefect UI")
        assert api.final_state(cut_off)["type"] == "CRASHED"
        [server] = process.children()
        with locked(site.warehouse):
            flow_run = api.run_now(deployment)
            has_said("is in use by")
            server.kill()
        has_said("starting it again")
        eventually(api.answers)
        assert eventually(lambda: api.final_state(flow_run))["type"] == "COMPLETED"
    assert site.sql(PUBLISHED) == [(1,)]


def test_a_server_that_boots_late_and_later_stays_away_costs_neither_this_night_nor_the_next(
    serverless, site
):
    port = free_port()
    # With few retries, seconds of outage do what minutes would.
    prefect = replace(serverless, api_url=f"http://127.0.0.1:{port}/api", client_retries=1)
    with ExitStack() as running:
        process, has_said = serve(prefect, site, running)
        has_said("does not answer")
        with locked(site.warehouse):
            with prefect.server(port):
                has_said("Prefect UI")
                deployment = prefect.get(DEPLOYMENT)
                tonight = prefect.run_now(deployment)
                has_said("is in use by")
            has_said("in _get_scheduled_flow_runs")  # The traceback with which Prefect's runner gives up.
        has_said("Wrote ")
        assert site.sql(PUBLISHED) == [(1,)]

        with prefect.server(port):
            assert eventually(lambda: prefect.final_state(tonight))["type"] == "COMPLETED"
            assert "before-and-after" in prefect.artifacts(tonight)
            has_said("Prefect UI", times=2)
            tomorrow = prefect.run_now(deployment)
            assert eventually(lambda: prefect.final_state(tomorrow))["type"] == "COMPLETED"
        process.terminate()
        assert process.wait(120) == 0
    assert site.sql(PUBLISHED) == [(2,)]
