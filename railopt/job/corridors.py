"""Studies every corridor, several at a time. None can stop another."""

from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import polars as pl

from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.corridor.route import DIRECTIONS
from railopt.job.faults import cause_of
from railopt.job.freshness import stale_records
from railopt.job.orchestrator import Orchestrator, log
from railopt.notices import Notice
from railopt.study.assignment import Assignment, assignments
from railopt.study.sources import Sources
from railopt.warehouse.run import Outcome, PlacedNotice

FAULTS = (Exception, pl.exceptions.PanicException)
_WHY_SKIPPED = ("no_trains", "no_pattern")


@dataclass(frozen=True, eq=False)
class Findings:
    """What some piece of the work adds to the run."""

    outcomes: list[Outcome] = field(default_factory=list)
    notices: list[PlacedNotice] = field(default_factory=list)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    errors: list[BaseException] = field(default_factory=list)


def study_corridors(config: Config, sources: Sources, as_of: date, orchestrator: Orchestrator) -> Findings:
    """The findings come in the configuration's order, whichever worker finishes first."""
    pieces: list[Findings | Future[Findings]] = []
    unfinished: set[Future[Findings]] = set()
    threads = ThreadPoolExecutor(orchestrator.slots)
    try:
        for number, corridor in enumerate(config.corridors, start=1):
            # Assignments hold their history, so prepare only enough to keep the workers busy.
            while len(unfinished) > orchestrator.slots:
                unfinished = wait(unfinished, return_when=FIRST_COMPLETED).not_done
            prepared, findings = _prepare(config, corridor, sources, as_of, orchestrator)
            # Prefect knows the current flow run from the context.
            futures = [threads.submit(copy_context().run, _study, each, orchestrator) for each in prepared]
            log.info("Studying %s (corridor %d of %d)", corridor.name, number, len(config.corridors))
            pieces += [*futures, findings]
            unfinished.update(futures)
        return merged([piece.result() if isinstance(piece, Future) else piece for piece in pieces])
    finally:
        # After Ctrl-C the threads end only when the caller has stopped the workers.
        threads.shutdown(wait=False, cancel_futures=True)


def merged(pieces: list[Findings]) -> Findings:
    names = dict.fromkeys(name for piece in pieces for name in piece.tables)
    return Findings(
        [outcome for piece in pieces for outcome in piece.outcomes],
        [notice for piece in pieces for notice in piece.notices],
        {
            name: pl.concat(
                [piece.tables[name] for piece in pieces if name in piece.tables], how="diagonal_relaxed"
            )
            for name in names
        },
        [error for piece in pieces for error in piece.errors],
    )


def direction_of(assignment: Assignment) -> str:
    return assignment.directions[0] if len(assignment.directions) == 1 else "both"


def _prepare(
    config: Config, corridor: Corridor, sources: Sources, as_of: date, orchestrator: Orchestrator
) -> tuple[list[Assignment], Findings]:
    name = corridor.name
    try:
        prepared = orchestrator.step(
            f"Prepare {name}", partial(assignments, config, corridor, sources, as_of)
        )
    except FAULTS as error:
        return [], _failed(name, ["both"], error)
    stale = stale_records(_newest_record(prepared), as_of, config.job)
    return prepared, Findings(_skipped(name, prepared), [PlacedNotice(notice, name) for notice in stale])


def _newest_record(prepared: list[Assignment]) -> date | None:
    histories = (each.history for each in prepared if each.history is not None)
    return max((day for history in histories for day in history["service_date"].top_k(1)), default=None)


def _skipped(corridor: str, prepared: list[Assignment]) -> list[Outcome]:
    studied = {direction for each in prepared for direction in each.directions}
    why = next(
        (notice.message for each in prepared for notice in each.notices if notice.code in _WHY_SKIPPED), None
    )
    left = [] if "both" in studied else [direction for direction in DIRECTIONS if direction not in studied]
    return [Outcome(corridor, direction, "skipped", why) for direction in left]


def _study(assignment: Assignment, orchestrator: Orchestrator) -> Findings:
    try:
        result = orchestrator.study(assignment)
    except FAULTS as error:
        return _failed(assignment.corridor, assignment.directions, error)
    outcomes = [Outcome(assignment.corridor, direction, "succeeded") for direction in assignment.directions]
    return Findings(outcomes, [_placed(notice, assignment) for notice in result.notices], result.tables)


def _placed(notice: Notice, assignment: Assignment) -> PlacedNotice:
    one_direction = len(assignment.directions) == 1 and notice.code not in _WHY_SKIPPED
    return PlacedNotice(notice, assignment.corridor, assignment.directions[0] if one_direction else None)


def _failed(corridor: str, directions: Iterable[str], error: BaseException) -> Findings:
    outcomes = [Outcome(corridor, direction, "failed", cause_of(error)) for direction in directions]
    return Findings(outcomes, errors=[error])
