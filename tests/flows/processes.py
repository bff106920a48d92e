"""Runs commands against a scratch Prefect, and reads its API."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import httpx
import psutil

from tests.job.site import eventually

TIMEOUT_S = 300
_HTTP = httpx.Client(timeout=60, trust_env=False, limits=httpx.Limits(max_keepalive_connections=0))


@dataclass(frozen=True)
class Prefect:
    home: Path
    api_url: str | None = None
    client_retries: int = 5

    @property
    def environment(self):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        own = {
            "PREFECT_HOME": str(self.home),
            "DO_NOT_TRACK": "1",
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PREFECT_CLIENT_MAX_RETRIES": str(self.client_retries),
            "PYTHONUNBUFFERED": "1",
            "no_proxy": "127.0.0.1",
        }
        return inherited | own | ({"PREFECT_API_URL": self.api_url} if self.api_url else {})

    @contextmanager
    def start(self, *arguments, **options):
        """Start `python arguments`. Whatever is left of it is killed at the end of the block."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.home} | options
        command = [sys.executable, *map(str, arguments)]
        with psutil.Popen(command, env=self.environment, text=True, **options) as process:
            try:
                yield process
            finally:
                with suppress(psutil.NoSuchProcess):
                    for each in [*process.children(recursive=True), process]:
                        with suppress(psutil.NoSuchProcess):
                            each.kill()

    def in_background(self, *arguments):
        return self.start(*arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def run(self, *arguments, **options):
        with self.start(*arguments, **options) as process:
            return finish(process)

    @contextmanager
    def server(self, port=None):
        port = port or free_port()
        served = replace(self, api_url=f"http://127.0.0.1:{port}/api")
        command = ["-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
        with served.in_background(*command):
            eventually(served.answers)
            yield served

    def answers(self):
        with suppress(httpx.TransportError):
            return self.get("health")

    def get(self, path):
        return self._ask("GET", path, None)

    def post(self, path, **body):
        return self._ask("POST", path, body)

    def patch(self, path, **body):
        self._ask("PATCH", path, body)

    def run_now(self, deployment):
        return self.post(f"deployments/{deployment['id']}/create_flow_run")

    def _ask(self, method, path, body):
        def answer():
            response = _HTTP.request(method, f"{self.api_url}/{path}", json=body)
            return response.status_code != 503 and response  # Prefect's way of saying that SQLite is busy.

        response = eventually(answer).raise_for_status()
        return response.json() if response.content else None

    def flow_run_of(self, site):
        runs = self.post("flow_runs/filter", flow_runs={"start_time": {"is_null_": False}})
        return next((run for run in runs if run["parameters"].get("config") == str(site.config)), None)

    def tasks(self, flow_run):
        tasks = self.post("task_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
        return {task["name"]: task for task in tasks}

    def logs(self, flow_run):
        return self.post("logs/filter", logs={"flow_run_id": {"any_": [flow_run["id"]]}})

    def artifacts(self, flow_run):
        artifacts = self.post("artifacts/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
        return {artifact["key"]: artifact["data"] for artifact in artifacts}

    def final_state(self, flow_run):
        state = self.get(f"flow_runs/{flow_run['id']}")["state"]
        return state if state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") else None


def finish(process):
    out, err = process.communicate(timeout=TIMEOUT_S)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def workers_of(process):
    """The processes below this one that study corridors."""
    with suppress(psutil.NoSuchProcess):
        return [child for child in process.children(recursive=True) if "railopt.job.pool" in child.cmdline()]
    return []
