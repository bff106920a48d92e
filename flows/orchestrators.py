"""Runs the job's steps as Prefect tasks."""

import time
from collections.abc import Callable
from typing import TypeVar

from prefect import Task, get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.runtime import flow_run

from railopt.job.findings import Findings
from railopt.job.orchestrator import LocalOrchestrator, log
from railopt.night.problem.prepare import Problem

from .tasks import study_task, task_named

T = TypeVar("T")

_RECORDING_TIMEOUT_S = 30
_POLL_S = 0.2
_PAGE = 200


class TaskOrchestrator:
    """Takes the steps that stay in the flow's process, and knows which tasks the server should hear of."""

    def __init__(self) -> None:
        self.task_names: list[str] = []

    def step(self, name: str, work: Callable[[], T]) -> T:
        def announced() -> T:
            log.info("%s", name)
            return work()

        result: T = self.noted(task_named(name, announced))()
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
