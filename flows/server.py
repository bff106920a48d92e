"""Finds the configured Prefect server, or starts one for as long as it is needed."""

import fcntl
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from math import inf
from typing import IO
from urllib.parse import urlsplit

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, get_current_settings, temporary_settings

from railopt.errors import RailoptError
from railopt.job.lifeline import Child
from railopt.job.orchestrator import log

from .server_process import HOST

_STOP_TIMEOUT_S = 10
_POLL_S = 2
_RESTART_PAUSE_S = 30


def is_configured() -> bool:
    return get_current_settings().api.url is not None


@contextmanager
def prefect_server(ui_port: int | None = None) -> Iterator[None]:
    """A server of our own keeps its history in PREFECT_HOME. With `ui_port` it has a UI and a scheduler."""
    if is_configured():
        yield
        return
    _bypass_proxies()
    log.info("Starting a Prefect server")
    with _own_server(ui_port) as api_url:
        urls = {PREFECT_API_URL: api_url, PREFECT_UI_URL: api_url.removesuffix("/api")}
        with temporary_settings(urls):
            try:
                yield
            finally:  # Left to itself, Prefect would send these at exit, when the server has gone.
                EventsWorker.drain_all(_STOP_TIMEOUT_S)
                APILogWorker.drain_all(_STOP_TIMEOUT_S)


def why_unreachable() -> str | None:
    # Its own settings make it a new client, which fails at once where the flow's would retry for a minute.
    with get_client(httpx_settings={"timeout": 10}, sync_client=True) as client:
        error = client.api_healthcheck()
        return f"the Prefect server at {client.api_url} does not answer ({error})" if error else None


def current_ui_url() -> str:
    """While a server has two UIs, a link to anything but its front page opens the old one."""
    ui_url = str(get_current_settings().ui_url).rstrip("/")
    with suppress(httpx.HTTPError, ValueError, KeyError, TypeError):
        offered = httpx.get(f"{ui_url}/ui-settings").json()
        if offered["default_ui"] == "v2":
            return ui_url.removesuffix(offered["v1_base_url"]) + str(offered["v2_base_url"])
    return ui_url


def wait_for_server(timeout_s: float = inf) -> bool:
    deadline = time.monotonic() + timeout_s
    if (reason := why_unreachable()) is None:
        return True
    log.warning("Waiting: %s.", reason)
    while why_unreachable():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_S)
    return True


@contextmanager
def _own_server(ui_port: int | None) -> Iterator[str]:
    """Yields the address of the API. A server that dies is started again at the same address."""
    kind = "api" if ui_port is None else "ui"
    server, api_url = _start(ui_port or 0, kind)
    needless = threading.Event()

    def keep_alive(server: Child) -> None:
        while not needless.wait(_POLL_S):
            if server.process.poll() is not None:
                log.warning("The Prefect server has died; starting it again.")
                try:
                    dead, (server, _) = server, _start(urlsplit(api_url).port or 0, kind)
                    dead.stop()
                except (RailoptError, OSError) as error:
                    log.warning("%s", error)
                    needless.wait(_RESTART_PAUSE_S)
        server.stop(_STOP_TIMEOUT_S)

    keeper = threading.Thread(target=copy_context().run, args=(keep_alive, server), daemon=True)
    keeper.start()
    try:
        yield api_url
    finally:
        needless.set()
        keeper.join()


def _start(port: int, kind: str) -> tuple[Child, str]:
    # Registering Prefect's block types takes seconds, and only the UI offers them.
    environment = {"PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"} if kind == "api" else {}
    environment["PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT"] = "false"
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile("w+") as errors, (home / "railopt-server.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Two servers must not migrate Prefect's database at once.
        server = Child(
            "railopt.flows.server_process", str(port), kind, environment=environment, stderr=errors.fileno()
        )
        try:
            return server, _address_of(server, errors)
        except BaseException:
            server.stop(_STOP_TIMEOUT_S)
            raise


def _address_of(server: Child, errors: IO[str]) -> str:
    assert server.process.stdout is not None
    if api_url := server.process.stdout.readline().decode().strip():
        return str(api_url)
    errors.seek(0)
    last_words = errors.read().strip().rpartition("\n")[2]
    raise RailoptError(f"the Prefect server did not start: {last_words}")


def _bypass_proxies() -> None:
    """A company's proxy cannot reach this machine's loopback."""
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if exempt != "*":
        os.environ["no_proxy"] = ",".join(filter(None, [exempt, HOST]))
