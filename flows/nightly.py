"""The nightly flow."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import httpx
from prefect import State, flow, get_client
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from railopt.config.file import Config
from railopt.errors import InputError, RailoptError, some
from railopt.job import summary
from railopt.job.choice import choose_config, choose_date, describe
from railopt.job.nightly import Night, run_night
from railopt.job.orchestrator import local_orchestrator, log, logging_to

from .artifacts import create_artifacts
from .logs import RunLogHandler, keep_tracebacks_for_bugs, log_what_no_task_did
from .server import wait_for_server
from .tasks import MachineOrchestrator, TaskOrchestrator

if TYPE_CHECKING:
    from .cluster import ClusterOrchestrator

_SERVER_RESTART_S = 180  # Enough for its machine to boot.


@flow(
    name="railopt", description="Works out where the slack should go, and publishes it.", persist_result=False
)
def nightly(
    config: Path | None = None, warehouse: Path | None = None, as_of: date | None = None
) -> State[Any]:
    """Load the records, optimise each corridor's timetable, and publish the results.

    Args:
        config: The railopt.toml to run. None means the one in the working folder, else the example.
        warehouse: The warehouse's folder. None means the configuration's.
        as_of: A past night to rerun, without the records after it. None means today.
    """
    keep_tracebacks_for_bugs()
    with logging_to(RunLogHandler()):
        try:
            night = _run(choose_config(config, warehouse), as_of)
        except (RailoptError, OSError) as error:
            return Failed(message=str(error), data=error)
        with _unless_server_fails():
            create_artifacts(night)
    log_what_no_task_did(night)
    return _final_state(night)


def _run(config: Config, as_of: date | None) -> Night:
    day = choose_date(as_of, config.job)
    with _unless_server_fails(), get_client(sync_client=True) as client:
        client.set_flow_run_name(flow_run.id, f"night of {day}")
    log.info("Using %s", describe(config))
    with ExitStack() as cleanup:
        orchestrator = _orchestrator(config, cleanup)
        try:
            night = run_night(config, day, orchestrator)
        except Exception:  # Not after Ctrl-C, when tasks are still running.
            _catch_up(orchestrator)
            raise
        _catch_up(orchestrator)
    return night


def _catch_up(orchestrator: TaskOrchestrator) -> None:
    """The steps need no server, so only now is one that has gone away waited for."""
    if wait_for_server(_SERVER_RESTART_S):
        with _unless_server_fails():
            orchestrator.wait_until_recorded()


@contextmanager
def _unless_server_fails() -> Iterator[None]:
    """What only the UI shows must not fail a night."""
    try:
        yield
    except httpx.HTTPError as error:
        log.warning("Prefect's record of this run is incomplete: %r", error)


def _orchestrator(config: Config, cleanup: ExitStack) -> "MachineOrchestrator | ClusterOrchestrator":
    if config.job.dask_address is None:
        return MachineOrchestrator(cleanup.enter_context(local_orchestrator(config)))
    if find_spec("prefect_dask") is None:
        raise InputError(f"{config.path}: dask_address needs the `dask` extra: pip install prefect-dask")
    from .cluster import ClusterOrchestrator

    return ClusterOrchestrator(config.job, cleanup)


def _final_state(night: Night) -> State[Any]:
    published = sum(outcome.status == "succeeded" for outcome in night.run.outcomes)
    message = f"Run {night.run_id} published {published} direction(s)."
    if not night.errors:
        return Completed(message=message, data=night)
    causes = filter(None, [*summary.failures(night.run), night.report_failure])
    return Failed(message=f"{message} Failed: {some(causes, 3)}", data=night)
