"""What an operator reads in Prefect's logs."""

import logging
from contextlib import suppress

from prefect import get_run_logger
from prefect.exceptions import MissingContextError

from railopt.job.faults import is_explained
from railopt.job.nightly import Night

RUN_LOGGERS = [logging.getLogger(name) for name in ("prefect.flow_runs", "prefect.task_runs")]


class RunLogHandler(logging.Handler):
    """Files the job's log under the current task or flow run."""

    def emit(self, record: logging.LogRecord) -> None:
        # A stage's own threads only report progress. They know neither the run nor its server,
        # and Prefect would start another server for them.
        with suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", record.getMessage())


def log_what_no_task_did(night: Night) -> None:
    """Warnings about the whole run or a whole corridor, such as stale records, and the tracebacks of bugs."""
    logger = get_run_logger()
    for placed in night.run.notices:
        if placed.direction is None and placed.notice.level == "warning":
            logger.warning("%s: %s", placed.corridor or "All corridors", placed.notice.message)
    for error in night.errors:
        if not is_explained(error):
            logger.error("This looks like a bug in railopt:", exc_info=error)


def keep_tracebacks_for_bugs() -> None:
    for logger in RUN_LOGGERS:
        logger.addFilter(_without_needless_traceback)


def _without_needless_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and is_explained(record.exc_info[1]):
        record.exc_info = None
    return True
