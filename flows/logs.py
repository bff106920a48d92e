"""What an operator reads in Prefect's logs."""

import logging

from prefect import get_run_logger
from prefect.exceptions import MissingContextError

from railopt.job.faults import is_explained

RUN_LOGGERS = [logging.getLogger(name) for name in ("prefect.flow_runs", "prefect.task_runs")]


class RunLogHandler(logging.Handler):
    """Files the job's log under the current task. Create it inside the flow."""

    def __init__(self) -> None:
        super().__init__()
        self._flow_logger = get_run_logger()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            logger = get_run_logger()
        except MissingContextError:  # A stage's own threads know of no task.
            logger = self._flow_logger
        logger.log(record.levelno, "%s", record.getMessage())


def keep_tracebacks_for_bugs() -> None:
    for logger in RUN_LOGGERS:
        logger.addFilter(_without_needless_traceback)


def _without_needless_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and is_explained(record.exc_info[1]):
        record.exc_info = None
    return True
