"""Starts the flow: once for `railopt run`, or on its schedule for `railopt serve`."""

import asyncio
import logging
import signal
from collections.abc import Callable
from datetime import date
from urllib.parse import urlsplit
from uuid import UUID

import httpx
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from tzlocal import get_localzone_name

from railopt.config.file import Config
from railopt.errors import InputError, RailoptError
from railopt.job.nightly import Night

from .logs import RUN_LOGGERS
from .nightly import nightly
from .server import is_configured, prefect_server


def run_once(config: Config, as_of: date, announce: Callable[[str], None]) -> Night:
    _check_cluster_can_report(config)
    _quieten_libraries()
    with prefect_server():
        try:
            state = nightly(config.path.absolute(), config.warehouse, as_of, return_state=True)
        except httpx.HTTPError as error:  # Prefect has retried for some minutes by now.
            raise RailoptError(
                f"the Prefect server stopped answering ({error}). "
                "The warehouse's `runs` table shows whether the run was published."
            ) from None
        outcome = state.result(raise_on_failure=False)
    if not isinstance(outcome, Night):
        raise outcome if isinstance(outcome, BaseException) else RailoptError(state.message)
    if outcome.has_results:
        announce(f"Prefect flow run: {_where_to_see(state.state_details.flow_run_id)}")
    return outcome


def _quieten_libraries() -> None:
    """The command prints its own account. The run's logs still reach the server."""
    for logger in RUN_LOGGERS:
        logger.propagate = False
    logging.getLogger("prefect.task_runner").setLevel(logging.WARNING)
    logging.getLogger("distributed.client").disabled = True


def _where_to_see(flow_run_id: UUID | None) -> str:
    settings = get_current_settings()
    if is_configured():
        return f"{settings.ui_url}/runs/flow-run/{flow_run_id}"
    return f"kept in {settings.home}; `railopt serve` shows it"


def _check_cluster_can_report(config: Config) -> None:
    address = config.job.dask_address
    if address is None or is_configured():
        return
    host = urlsplit("//" + address.rpartition("//")[2]).hostname or ""
    if host not in ("localhost", "::1") and not host.startswith("127."):
        raise InputError(
            f"{config.path}: Dask workers on other machines need a Prefect server that they can reach; "
            "set PREFECT_API_URL."
        )


def serve(config: Config, name: str, ui_port: int, announce: Callable[[str], None]) -> None:
    """Returns after Ctrl-C or SIGTERM, with the schedule paused."""
    _check_cluster_can_report(config)
    with prefect_server(ui_port):
        asyncio.run(_serve(config, name, announce))


async def _serve(config: Config, name: str, announce: Callable[[str], None]) -> None:
    timezone = config.job.timezone or get_localzone_name() or "UTC"
    runner = Runner(name=name, limit=1)
    await runner.aadd_flow(
        nightly,
        name=name,
        schedule=Cron(config.job.schedule, timezone=timezone),
        concurrency_limit=ConcurrencyLimitConfig(
            limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE
        ),
        parameters={"config": str(config.path.absolute()), "warehouse": str(config.warehouse)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, runner.handle_sigterm)
    announce(f'Serving {nightly.name}/{name} at "{config.job.schedule}" ({timezone}). Ctrl-C stops it.')
    announce(f"Prefect UI: {get_current_settings().ui_url}")
    await runner.start()
