"""Studies the corridors on a Dask cluster. Problems and results travel over the network, not by disk."""

import time
from contextlib import ExitStack
from functools import cached_property

from distributed import KilledWorker
from distributed.client import FutureCancelledError
from prefect_dask.task_runners import DaskTaskRunner, PrefectDaskFuture

from railopt.config.job_settings import JobSettings
from railopt.errors import RailoptError
from railopt.job.findings import Findings
from railopt.job.orchestrator import log
from railopt.night.problem.prepare import Problem

from .tasks import TaskOrchestrator, study_task

CONNECT_TIMEOUT_S = 10
NO_WORKERS_TIMEOUT_S = 120.0
_POLL_S = 1


class ClusterOrchestrator(TaskOrchestrator):
    def __init__(self, job: JobSettings, cleanup: ExitStack) -> None:
        super().__init__()
        self._job = job
        runner = DaskTaskRunner(address=job.dask_address, client_kwargs={"timeout": CONNECT_TIMEOUT_S})
        self._runner = cleanup.enter_context(runner)
        self._last_worker_seen = time.monotonic()

    @cached_property
    def slots(self) -> int:
        """Connects on first use, inside the run, so that a failure is stored in the warehouse."""
        return self.step("Connect to Dask", self._connect)

    def study(self, problem: Problem) -> Findings:
        task = self.noted(study_task(problem, self._job.corridor_timeout_s, pool=None))
        future = self._runner.submit(task, parameters={})
        try:
            self._wait_for(future)
        except RailoptError:
            self.task_names.remove(task.name)  # Nobody is left to report its end.
            raise
        findings: Findings = future.result()
        return findings

    def _connect(self) -> int:
        try:
            client = self._runner.client
            client.wait_for_workers(1, timeout=CONNECT_TIMEOUT_S)
        except OSError as error:
            raise ConnectionError(
                f"the Dask cluster at {self._job.dask_address} is not ready: {error}"
            ) from None
        threads = client.nthreads()
        self._last_worker_seen = time.monotonic()
        log.info("The cluster has %d workers with %d threads", len(threads), sum(threads.values()))
        return self._job.workers or max(1, sum(threads.values()))

    def _wait_for(self, future: PrefectDaskFuture[Findings]) -> None:
        """Dask moves the task of a lost worker to another, and with no other would wait for ever."""
        while not self._is_done(future):
            if time.monotonic() - self._last_worker_seen > NO_WORKERS_TIMEOUT_S:
                raise RailoptError(f"the Dask cluster had no worker for {NO_WORKERS_TIMEOUT_S:g} s")

    def _is_done(self, future: PrefectDaskFuture[Findings]) -> bool:
        try:
            try:
                future.wrapped_future.result(timeout=_POLL_S)
                return True
            except TimeoutError:
                if self._runner.client.nthreads():
                    self._last_worker_seen = time.monotonic()
                return False
        except (KilledWorker, FutureCancelledError, OSError) as error:
            first_line = str(error).partition("\n")[0]
            raise RailoptError(f"the Dask cluster lost the task: {first_line}") from None
