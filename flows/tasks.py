"""The job's steps as Prefect tasks."""

import logging
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

from prefect import State, Task, get_client, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.runtime import flow_run

from railopt.job import summary
from railopt.job.faults import is_transient
from railopt.job.findings import Findings
from railopt.job.orchestrator import STUDY, LocalOrchestrator, log
from railopt.job.pool import WorkerPool
from railopt.night.problem.prepare import Problem

from .logs import keep_tracebacks_for_bugs

T = TypeVar("T")
RETRY_DELAYS_S = [2.0, 10.0, 30.0]
_RECORDING_TIMEOUT_S = 30
_POLL_S = 0.2
_PAGE = 200


def _task_named(name: str, work: Callable[[], T]) -> Task[[], T]:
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

    return _task_named(f"Study {problem.model.name}", study)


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
        logger.info("The aim, after %.1f s: %s", time.monotonic() - started, summary.in_words(row))
    for verdict in (*summary.verdicts(findings.tables), *summary.advice_in_words(findings.tables)):
        logger.info("%s", verdict)
    return findings


def _is_worth_retrying(task: object, task_run: object, state: State[Any]) -> bool:
    return is_transient(state.result(raise_on_failure=False))


class TaskOrchestrator:
    """Takes the steps that stay in the flow's process, and knows which tasks the server should hear of."""

    def __init__(self) -> None:
        self.task_names: list[str] = []

    def step(self, name: str, work: Callable[[], T]) -> T:
        def announced() -> T:
            log.info("%s", name)
            return work()

        result: T = self.noted(_task_named(name, announced))()
        return result

    def noted(self, task: Task[[], T]) -> Task[[], T]:
        self.task_names.append(task.name)
        return task

    def wait_until_recorded(self) -> None:
        """Task states reach the server late, as events. A server that is stopped before then loses them."""
        deadline = time.monotonic() + _RECORDING_TIMEOUT_S
        while missing := set(self.task_names) - _finished_task_names(len(self.task_names)):
            if time.monotonic() > deadline:
                log.warning("Prefect has no final state for: %s", ", ".join(sorted(missing)))
                return
            time.sleep(_POLL_S)


class MachineOrchestrator(TaskOrchestrator):
    """Studies the corridors on this machine."""

    def __init__(self, local: LocalOrchestrator) -> None:
        super().__init__()
        self.slots = local.slots
        self._local = local

    def study(self, problem: Problem) -> Findings:
        task = study_task(problem, self._local.timeout_s, self._local.pool)
        findings: Findings = self.noted(task)()
        return findings


def _finished_task_names(count: int) -> set[str]:
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run.id]))
    with get_client(sync_client=True) as client:
        return {
            task_run.name
            for offset in range(0, count, _PAGE)
            for task_run in client.read_task_runs(flow_run_filter=this_run, limit=_PAGE, offset=offset)
            if task_run.state is not None and task_run.state.is_final()
        }
