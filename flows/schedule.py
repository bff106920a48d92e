"""Serves the nightly flow on its schedule, for `railopt serve`."""

import asyncio
import signal
from collections.abc import Callable

from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from tzlocal import get_localzone_name

from railopt.config.file import Config

from .nightly import nightly
from .once import check_cluster_can_report
from .server import prefect_server


def serve(config: Config, name: str, ui_port: int, announce: Callable[[str], None]) -> None:
    """Returns after Ctrl-C or SIGTERM, with the schedule paused."""
    check_cluster_can_report(config)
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
