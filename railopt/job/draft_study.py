"""What a worker does with a problem's drafts, once its options stand."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from railopt.config.file import Config
from railopt.config.timetable_source import DraftSource
from railopt.errors import InputError
from railopt.job.corridors import preparations_of
from railopt.job.drafts import not_judged
from railopt.job.faults import FAULTS, cause_of
from railopt.job.findings import Findings, merged
from railopt.night.advice.propose import Proposal, propose
from railopt.night.day.day import Day
from railopt.night.day.sources import Sources
from railopt.night.drafts.draft import read_draft
from railopt.night.drafts.drafted import in_problem
from railopt.night.drafts.judgement import Judgement, judge_drafted
from railopt.night.problem.cycle import Cycle
from railopt.night.problem.prepare import Problem
from railopt.notices import Notice
from railopt.warehouse.results.advice_tables import option_tables
from railopt.warehouse.results.day_tables import in_own_spelling
from railopt.warehouse.results.draft_tables import draft_tables


def study_drafts(problem: Problem, proposal: Proposal, cycle: Cycle) -> Findings:
    pieces = []
    for drafted in problem.drafts:
        assert problem.day is not None
        try:
            judgement = judge_drafted(drafted, problem.day, proposal)
            tables, notices = _tables(judgement, problem.day, proposal, cycle), _notices(judgement)
        except FAULTS as error:
            tables, notices = {}, [not_judged(drafted.name, cause_of(error))]
        pieces.append(Findings(notices=list(map(problem.placed, notices)), tables=tables))
    return merged(pieces)


def draft_figures(
    config: Config, sources: Sources, path: Path, as_of: date
) -> tuple[pl.DataFrame, list[Notice]]:
    """Outside a night, where a draft that fails is an error."""
    draft = read_draft(DraftSource(name="draft", path=path), config)
    tables, notices = [], list(draft.content.notices)
    problems, errors = [], []
    for _, prepare in preparations_of(config, sources, as_of):
        try:
            problems += prepare()
        except InputError as error:
            errors.append(error)
            notices.append(Notice("corridor_failed", str(error)))
    for problem in problems:
        if problem.day and (drafted := in_problem(draft, problem.day, problem.model, as_of)):
            proposal = propose(problem)
            judgement = judge_drafted(drafted, problem.day, proposal)
            own = _tables(judgement, problem.day, proposal, Cycle.of(proposal.fit.model))
            conflicts = pl.lit([each.description for each in judgement.conflicts], pl.List(pl.String))
            keys = ["corridor", "direction", "problem", "option"]
            tables.append(
                own["options"]
                .join(own["drafts"], on=keys, maintain_order="left")
                .with_columns(conflicts=conflicts)
            )
            notices += _notices(judgement)
    if not tables:
        cause = f"{path}: has no train that matches the stations and direction of any corridor."
        raise errors[0] if errors else InputError(cause)
    return pl.concat(tables, how="diagonal_relaxed"), notices


def _tables(judgement: Judgement, day: Day, proposal: Proposal, cycle: Cycle) -> dict[str, pl.DataFrame]:
    tables = option_tables(replace(proposal, options=[judgement.candidate])) | draft_tables(
        judgement, day, cycle
    )
    return {name: in_own_spelling(rows, day) for name, rows in tables.items() if len(rows)}


def _notices(judgement: Judgement) -> list[Notice]:
    name, conflicts, notices = judgement.drafted.name, judgement.conflicts, []
    if conflicts:
        message = (
            f"Draft {name!r} has {len(conflicts)} conflict(s), all in the table draft_conflicts. The first:"
        )
        notices.append(Notice("draft_conflicts", f"{message} {conflicts[0].description}"))
    if judgement.account:
        message, loses_trips = f"Draft {name!r}: {judgement.account}", judgement.whole.lost_trips_share > 0
        notices.append(Notice("draft_differs", message, "warning" if loses_trips else "note"))
    return notices
