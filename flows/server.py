"""Finds the configured Prefect server, or starts one for as long as it is needed."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, get_current_settings, temporary_settings

from railopt.errors import RailoptError
from railopt.job.lifeline import Child
from railopt.job.orchestrator import log

from .server_process import HOST

_STOP_TIMEOUT_S = 10


def is_configured() -> bool:
    return get_current_settings().api.url is not None


@contextmanager
def prefect_server(ui_port: int | None = None) -> Iterator[None]:
    """A server of our own keeps its history in PREFECT_HOME. With `ui_port` it has a UI and a scheduler."""
    if is_configured():
        _check_health()
        yield
        return
    _bypass_proxies()
    with _own_server(ui_port) as api_url:
        urls = {PREFECT_API_URL: api_url, PREFECT_UI_URL: api_url.removesuffix("/api")}
        with temporary_settings(urls):
            try:
                yield
            finally:  # Left to itself, Prefect would send these at exit, when the server has gone.
                EventsWorker.drain_all(_STOP_TIMEOUT_S)
                APILogWorker.drain_all(_STOP_TIMEOUT_S)


@contextmanager
def _own_server(ui_port: int | None) -> Iterator[str]:
    """Yields the address of the API."""
    log.info("Starting a Prefect server")
    arguments = ("0", "api") if ui_port is None else (str(ui_port), "ui")
    # Registering Prefect's block types takes seconds, and only the UI offers them.
    environment = {"PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"} if ui_port is None else {}
    environment["PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT"] = "false"
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    with ExitStack() as cleanup:
        errors = cleanup.enter_context(tempfile.TemporaryFile("w+"))
        with (home / "railopt-server.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # Two servers must not migrate Prefect's database at once.
            server = Child(
                "railopt.flows.server_process", *arguments, environment=environment, stderr=errors.fileno()
            )
            cleanup.callback(server.stop, _STOP_TIMEOUT_S)
            api_url = _address_of(server, errors)
        yield api_url


def _address_of(server: Child, errors: IO[str]) -> str:
    assert server.process.stdout is not None
    if api_url := server.process.stdout.readline().decode().strip():
        return str(api_url)
    errors.seek(0)
    last_words = errors.read().strip().rpartition("\n")[2]
    raise RailoptError(f"the Prefect server did not start: {last_words}")


def _check_health() -> None:
    with get_client(sync_client=True) as client:
        if (error := client.api_healthcheck()) is not None:
            raise RailoptError(
                f"the Prefect server at {client.api_url} does not answer ({error}). "
                "Start it, or unset PREFECT_API_URL."
            )


def _bypass_proxies() -> None:
    """A company's proxy cannot reach this machine's loopback."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if exempt != "*":
        os.environ["no_proxy"] = ",".join(filter(None, [exempt, HOST]))
