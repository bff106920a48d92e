"""Studies every corridor, several at a time. None can stop another."""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from datetime import date
from functools import partial

from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.job.faults import FAULTS
from railopt.job.findings import WHY_SKIPPED, Findings, failed, merged
from railopt.job.freshness import stale_records
from railopt.job.orchestrator import Orchestrator, log
from railopt.night.day.route import DIRECTIONS
from railopt.night.problem.prepare import Problem, prepare_problems
from railopt.night.problem.sources import Sources
from railopt.warehouse.run import Outcome, PlacedNotice


def study_corridors(config: Config, sources: Sources, as_of: date, orchestrator: Orchestrator) -> Findings:
    """The findings come in the configuration's order, whichever worker finishes first."""
    pieces: list[Findings | Future[Findings]] = []
    unfinished: set[Future[Findings]] = set()
    threads = ThreadPoolExecutor(orchestrator.slots)
    try:
        for number, corridor in enumerate(config.corridors, start=1):
            # Problems hold their history, so prepare only enough to keep the workers busy.
            while len(unfinished) > orchestrator.slots:
                unfinished = wait(unfinished, return_when=FIRST_COMPLETED).not_done
            prepared, findings = _prepare(config, corridor, sources, as_of, orchestrator)
            # Prefect knows the current flow run from the context.
            futures = [threads.submit(copy_context().run, _study, each, orchestrator) for each in prepared]
            if futures:
                log.info("Studying %s (corridor %d of %d)", corridor.name, number, len(config.corridors))
            pieces += [*futures, findings]
            unfinished.update(futures)
        return merged([piece.result() if isinstance(piece, Future) else piece for piece in pieces])
    finally:
        # After Ctrl-C the threads end only when the caller has stopped the workers.
        threads.shutdown(wait=False, cancel_futures=True)


def _prepare(
    config: Config, corridor: Corridor, sources: Sources, as_of: date, orchestrator: Orchestrator
) -> tuple[list[Problem], Findings]:
    name = corridor.name
    try:
        prepared = orchestrator.step(
            f"Prepare {name}", partial(prepare_problems, config, corridor, sources, as_of)
        )
    except FAULTS as error:
        return [], failed(name, ["both"], error)
    stale = stale_records(_newest_record(prepared), as_of, config.job)
    return prepared, Findings(_skipped(name, prepared), [PlacedNotice(notice, name) for notice in stale])


def _newest_record(prepared: list[Problem]) -> date | None:
    histories = (each.history for each in prepared if each.history is not None)
    return max((day for history in histories for day in history["service_date"].top_k(1)), default=None)


def _skipped(corridor: str, prepared: list[Problem]) -> list[Outcome]:
    studied = {direction for each in prepared for direction in each.directions}
    why = next(
        (notice.message for each in prepared for notice in each.notices if notice.code in WHY_SKIPPED), None
    )
    left = [] if "both" in studied else [direction for direction in DIRECTIONS if direction not in studied]
    return [Outcome(corridor, direction, "skipped", why) for direction in left]


def _study(problem: Problem, orchestrator: Orchestrator) -> Findings:
    try:
        return orchestrator.study(problem)
    except FAULTS as error:
        return failed(problem.corridor, problem.directions, error)
