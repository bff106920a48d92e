"""Studies every corridor, several problems at a time. None can stop another."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from dataclasses import replace
from datetime import date
from functools import partial

from railopt.config.corridor import FoundCorridor
from railopt.config.file import Config
from railopt.errors import InputError, some
from railopt.job.drafts import Drafts
from railopt.job.faults import FAULTS
from railopt.job.findings import Findings, failed, merged
from railopt.job.freshness import stale_records
from railopt.job.orchestrator import Orchestrator, log
from railopt.night.day.area import Alignment
from railopt.night.day.days import NoTrainsError
from railopt.night.day.route import DIRECTIONS
from railopt.night.day.sources import Sources
from railopt.night.problem.groups import grouped
from railopt.night.problem.memory import Advice, EarlierOption, Memory
from railopt.night.problem.prepare import Problem, prepare_corridor, prepare_problems
from railopt.notices import Notice, PlacedNotice
from railopt.warehouse.results.memory import earlier_options, last_advice
from railopt.warehouse.run import Outcome

_Preparation = tuple[list[str], Callable[[], list[Problem]]]


def study_corridors(config: Config, sources: Sources, as_of: date, orchestrator: Orchestrator) -> Findings:
    """The findings come in the configuration's order, whichever worker finishes first."""
    pieces: list[Findings | Future[Findings]] = []
    are_found, idle = isinstance(config.corridors[0], FoundCorridor), list[Findings]()
    unfinished: set[Future[Findings]] = set()
    advised, options = last_advice(config.warehouse, as_of), earlier_options(config.warehouse, as_of)
    preparations = list(preparations_of(config, sources, as_of))
    drafts = Drafts(config, as_of)
    threads = ThreadPoolExecutor(orchestrator.slots)
    try:
        for number, (names, prepare) in enumerate(preparations, start=1):
            # Problems hold their history, so prepare only enough to keep the workers busy.
            while len(unfinished) > orchestrator.slots:
                unfinished = wait(unfinished, return_when=FIRST_COMPLETED).not_done
            try:
                prepared = orchestrator.step(f"Prepare {some(names, 3)}", prepare)
            except FAULTS as error:
                is_idle = are_found and isinstance(error.__cause__, NoTrainsError)
                (idle if is_idle else pieces).append(failed([(name, "both") for name in names], error))
                continue
            log.info("Studying %s (%d of %d)", some(names, 3), number, len(preparations))
            prepared = [drafts.given_to(_remembering(each, advised, options, as_of)) for each in prepared]
            # Prefect knows the current flow run from the context.
            futures = [threads.submit(copy_context().run, _study, each, orchestrator) for each in prepared]
            stale = stale_records(_newest_record(prepared), as_of, config.job)
            pieces += [
                *futures,
                Findings(_skipped(names, prepared), [PlacedNotice(each, names[0]) for each in stale]),
            ]
            unfinished.update(futures)
        pieces += map(_set_aside, idle) if pieces else idle
        pieces.append(Findings(notices=drafts.notices()))
        return merged([piece.result() if isinstance(piece, Future) else piece for piece in pieces])
    finally:
        # After Ctrl-C the threads end only when the caller has stopped the workers.
        threads.shutdown(wait=False, cancel_futures=True)


def preparations_of(config: Config, sources: Sources, as_of: date) -> Iterator[_Preparation]:
    """A corridor that cannot be found in the sources is prepared by itself, and so fails by itself."""
    alignments = []
    for corridor in config.corridors:
        with suppress(InputError):
            alignments += [] if corridor.network else [Alignment.of(config, corridor, sources)]
    group_of = {each.name: group for group in grouped(alignments, sources, as_of) for each in group}
    for corridor in config.corridors:
        if (group := group_of.get(corridor.name)) is None:
            yield [corridor.name], partial(prepare_corridor, config, corridor, sources, as_of)
        elif group[0].name == corridor.name:
            yield [each.name for each in group], partial(prepare_problems, config, group, sources, as_of)


def _remembering(
    problem: Problem,
    advised: dict[tuple[str, str], Advice],
    options: Mapping[tuple[str, str], list[EarlierOption]],
    as_of: date,
) -> Problem:
    parts = [(part.corridor, part.direction) for part in problem.model.parts]
    last = next(filter(None, map(advised.get, parts)), None)
    return replace(problem, memory=Memory(as_of, last, {part: options.get(part, []) for part in parts}))


def _newest_record(prepared: list[Problem]) -> date | None:
    histories = (each.history.calls for each in prepared if each.history is not None)
    return max((day for history in histories for day in history["service_date"].top_k(1)), default=None)


def _skipped(corridors: list[str], prepared: list[Problem]) -> list[Outcome]:
    studied = {(part.corridor, part.direction) for each in prepared for part in each.model.parts}
    return [
        Outcome(
            corridor, direction, "skipped", f"No train runs in the {direction} direction, so it is skipped."
        )
        for corridor in corridors
        for direction in DIRECTIONS
        if studied.isdisjoint({(corridor, direction), (corridor, "both")})
    ]


def _set_aside(idle: Findings) -> Findings:
    """A network may have lines that run only at night or at weekends. Nobody asked for those."""
    notice = Notice("no_trains", f"It is skipped, as {idle.errors[0].__cause__}.", "note")
    return Findings(
        _skipped([each.corridor for each in idle.outcomes], []),
        [PlacedNotice(notice, each.corridor) for each in idle.outcomes],
    )


def _study(problem: Problem, orchestrator: Orchestrator) -> Findings:
    try:
        return orchestrator.study(problem)
    except FAULTS as error:
        return failed([(part.corridor, part.direction) for part in problem.model.parts], error)
