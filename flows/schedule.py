"""Serves the nightly flow on its schedule, for `railopt serve`, through any outage of the server."""

import asyncio
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.server.schemas.schedules import CronSchedule
from prefect.settings import PREFECT_UI_URL, get_current_settings, temporary_settings
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType
from tzlocal import get_localzone_name

from railopt.config.file import Config
from railopt.config.job_settings import CRON_HINT
from railopt.errors import InputError
from railopt.job.orchestrator import log
from railopt.warehouse.lock import is_locked

from .nightly import nightly
from .once import check_cluster_can_report
from .server import current_ui_url, prefect_server, wait_for_server

_PAUSE_S = 5
_CUT_OFF = "The run was cut off, or lost the server. `railopt status` shows whether it was published."


class _Runner(Runner):
    """Prefect answers a signal during its start with SystemExit, which pydantic may turn into an error."""

    is_told_to_stop = False

    def handle_sigterm(self, *arguments: object, **named: object) -> None:
        self.is_told_to_stop = True
        super().handle_sigterm(*arguments, **named)


def serve(config: Config, name: str, ui_port: int, announce: Callable[[str], None]) -> None:
    """Returns after Ctrl-C or SIGTERM, with the schedule paused."""
    check_cluster_can_report(config)
    schedule = _checked_schedule(config)
    has_served = False

    def on_start() -> None:
        nonlocal has_served
        has_served = True
        announce(
            f'Serving {nightly.name}/{name} at "{schedule.cron}" ({schedule.timezone}). Ctrl-C stops it.'
        )
        announce(f"Prefect UI: {get_current_settings().ui_url}")

    with prefect_server(ui_port):
        while True:
            wait_for_server()
            try:
                with temporary_settings({PREFECT_UI_URL: current_ui_url()}):
                    asyncio.run(_serve(config, name, schedule, on_start))
                return
            except Exception as error:  # Prefect's runner gives up on a server that is away for minutes.
                if not has_served:
                    raise
                log.warning("Prefect's runner has stopped; starting it again. %r", error)
                time.sleep(_PAUSE_S)


def _checked_schedule(config: Config) -> Schedule:
    """Has the server's own scheduler work out the first date."""
    cron, timezone = config.job.schedule, config.job.timezone or get_localzone_name() or "UTC"
    try:
        asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(1))
    except ValueError:
        raise InputError(
            f"{config.path}: Prefect finds no date in the schedule {cron!r} ({timezone}) of [job]; "
            f"{CRON_HINT}. The last Friday of a month is L5."
        ) from None
    return Cron(cron, timezone=timezone)


async def _serve(config: Config, name: str, schedule: Schedule, on_start: Callable[[], None]) -> None:
    runner = _Runner(name=name, limit=1, pause_on_shutdown=False)
    deployment_id = await runner.aadd_flow(
        nightly,
        name=name,
        schedule=schedule,
        # The warehouse's lock keeps runs apart. Prefect's limit rests on a lease in the server's memory:
        # a restart would end the run, and a power cut would leave the slot taken for good.
        concurrency_limit=None,
        parameters={"config": str(config.path.absolute()), "warehouse": str(config.warehouse)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    if not is_locked(config.warehouse):  # A run outlives a `serve` that was killed alone.
        await _mark_cut_off_runs(deployment_id)
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, runner.handle_sigterm)
    on_start()
    try:
        await runner.start()
    except (Exception, SystemExit):
        if not runner.is_told_to_stop:  # Stopping without a server may fail, and must still stop.
            raise
    with suppress(httpx.HTTPError):
        async with get_client() as client:
            await client.pause_deployment(deployment_id)


async def _mark_cut_off_runs(deployment_id: UUID) -> None:
    """Prefect would show them as running for ever, and no alarm would be raised."""
    unfinished = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": [deployment_id]}, "state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    )
    async with get_client() as client:
        for flow_run in await client.read_flow_runs(flow_run_filter=unfinished):
            await client.set_flow_run_state(flow_run.id, Crashed(message=_CUT_OFF))
