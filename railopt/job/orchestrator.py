"""Who carries out the job's steps: this process alone, or Prefect."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol, TypeVar

from railopt.config.file import Config
from railopt.job.findings import Findings
from railopt.job.pool import WorkerPool, available_cores
from railopt.night.problem.prepare import Problem

T = TypeVar("T")

# By name, so that only the workers import the solver.
STUDY = "railopt.job.study:study"

# INFO is progress. WARNING is for what cannot wait until the run is over.
log = logging.getLogger("railopt.job")


class Orchestrator(Protocol):
    @property
    def slots(self) -> int:
        """How many threads may call `study` at once."""

    def step(self, name: str, work: Callable[[], T]) -> T:
        """Do `work` in this process, which has the files and the warehouse."""

    def study(self, problem: Problem) -> Findings:
        """Do the problem in some other process."""


@dataclass(frozen=True)
class LocalOrchestrator:
    """Takes each step once, on this machine."""

    pool: WorkerPool
    slots: int
    timeout_s: float

    def step(self, name: str, work: Callable[[], T]) -> T:
        log.info("%s", name)
        return work()

    def study(self, problem: Problem) -> Findings:
        findings: Findings = self.pool.call(problem, self.timeout_s)
        return findings


@contextmanager
def local_orchestrator(config: Config) -> Iterator[LocalOrchestrator]:
    slots = config.job.workers or available_cores()
    # A corridor may have one direction only, and a spare worker costs memory.
    with WorkerPool(STUDY, ready=min(slots, len(config.corridors) or 1)) as pool:
        yield LocalOrchestrator(pool, slots, config.job.corridor_timeout_s)


@contextmanager
def logging_to(handler: logging.Handler) -> Iterator[None]:
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
