"""Runs the flow once, for `railopt run`."""

import logging
from collections.abc import Callable
from datetime import date
from urllib.parse import urlsplit
from uuid import UUID

import httpx
from prefect.settings import get_current_settings

from railopt.config.file import Config
from railopt.errors import InputError, RailoptError
from railopt.job.nightly import Night

from .logs import RUN_LOGGERS
from .nightly import nightly
from .server import current_ui_url, is_configured, prefect_server, why_unreachable


def run_once(config: Config, as_of: date, announce: Callable[[str], None]) -> Night:
    check_cluster_can_report(config)
    _quieten_libraries()
    if is_configured() and (reason := why_unreachable()):
        raise RailoptError(f"{reason}. Start it, or unset PREFECT_API_URL.")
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
    if is_configured():
        return f"{current_ui_url()}/runs/flow-run/{flow_run_id}"
    return f"kept in {get_current_settings().home}; `railopt serve` shows it"


def check_cluster_can_report(config: Config) -> None:
    address = config.job.dask_address
    if address is None or is_configured():
        return
    host = urlsplit("//" + address.rpartition("//")[2]).hostname or ""
    if host not in ("localhost", "::1") and not host.startswith("127."):
        raise InputError(
            f"{config.path}: Dask workers on other machines need a Prefect server that they can reach; "
            "set PREFECT_API_URL."
        )
