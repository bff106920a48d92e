"""The job's steps as Prefect tasks."""

import logging
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE

from railopt.job import summary
from railopt.job.faults import is_transient
from railopt.job.findings import Findings
from railopt.job.orchestrator import STUDY
from railopt.job.pool import WorkerPool
from railopt.night.problem.prepare import Problem

from .logs import keep_tracebacks_for_bugs

T = TypeVar("T")

RETRY_DELAYS_S = [2.0, 10.0, 30.0]


def task_named(name: str, work: Callable[[], T]) -> Task[[], T]:
    """Nothing is cached or persisted: the warehouse is the only memory."""
    return Task(
        work,
        name=name,
        task_run_name=lambda: name,
        retries=len(RETRY_DELAYS_S),
        retry_delay_seconds=RETRY_DELAYS_S,
        retry_condition_fn=_is_worth_retrying,
        cache_policy=NO_CACHE,
        persist_result=False,
    )


def study_task(problem: Problem, timeout_s: float, pool: WorkerPool | None) -> Task[[], Findings]:
    # Not parameters: Prefect would search all of the problem for the results of other tasks.
    def study() -> Findings:
        return _study(problem, timeout_s, pool)

    return task_named(f"Study {problem.corridor} {' and '.join(problem.directions)}", study)


def _study(problem: Problem, timeout_s: float, pool: WorkerPool | None) -> Findings:
    """A Dask worker is given no pool. It starts its own, so that a solver's crash does not end it."""
    keep_tracebacks_for_bugs()
    logger, started = get_run_logger(), time.monotonic()
    logger.info("%s", summary.size_of(problem))
    with nullcontext(pool) if pool else WorkerPool(STUDY) as workers:
        findings: Findings = workers.call(problem, timeout_s)
    for notice in (placed.notice for placed in findings.notices):
        logger.log(logging.WARNING if notice.level == "warning" else logging.INFO, "%s", notice.message)
    for row in summary.backtests(findings.tables):
        logger.info("Backtest: %s", summary.in_words(row))
    for row in summary.before_and_after(findings.tables):
        logger.info("Result after %.1f s: %s", time.monotonic() - started, summary.in_words(row))
    for verdict in summary.verdicts(findings.tables):
        logger.info("%s", verdict)
    return findings


def _is_worth_retrying(task: object, task_run: object, state: State[Any]) -> bool:
    return is_transient(state.result(raise_on_failure=False))
