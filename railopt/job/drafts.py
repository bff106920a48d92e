"""Reads the drafts and gives each problem its share of them. A draft that fails costs only itself."""

from dataclasses import replace
from datetime import date

from railopt.config.file import Config
from railopt.errors import some
from railopt.ingest.sheet import Sheet
from railopt.job.faults import FAULTS, cause_of
from railopt.night.drafts.draft import Draft, read_draft
from railopt.night.drafts.drafted import in_problem
from railopt.night.problem.prepare import Problem
from railopt.notices import Notice, PlacedNotice

FAILED = "draft_failed"


def not_judged(name: str, cause: str) -> Notice:
    return Notice(FAILED, f"Draft {name!r} is not judged: {cause}")


class Drafts:
    def __init__(self, config: Config, as_of: date) -> None:
        self._as_of, self._drafts, self._notices = as_of, list[Draft](), list[Notice]()
        self._touched: set[Draft] = set()
        self._parts: set[tuple[str, str]] = set()
        self._untouched: dict[Draft, list[str]] = {}
        for source in config.drafts:
            try:
                self._drafts.append(read_draft(source, config))
            except FAULTS as error:
                self._notices.append(not_judged(source.name, cause_of(error)))

    def given_to(self, problem: Problem) -> Problem:
        found, notices = [], []
        self._parts |= {(part.corridor, part.direction) for part in problem.model.parts}
        for draft in self._drafts:
            try:
                drafted = problem.day and in_problem(draft, problem.day, problem.model, self._as_of)
            except FAULTS as error:
                notices.append(problem.placed(not_judged(draft.source.name, cause_of(error))))
                self._touched.add(draft)
                continue
            if drafted:
                found.append(drafted)
                self._touched.add(draft)
            else:
                given = "" if problem.day else " (given as a network, which takes no draft)"
                self._untouched.setdefault(draft, []).append(problem.model.name + given)
        return replace(problem, drafts=tuple(found), notices=(*problem.notices, *notices))

    def notices(self) -> list[PlacedNotice]:
        """Call once every problem has had its share."""
        notices = list(self._notices)
        for draft in self._drafts:
            name, others = draft.source.name, some(self._untouched.get(draft, ["any corridor"]))
            notices += [
                replace(each, message=f"Draft {name!r}: {each.message}") for each in draft.content.notices
            ]
            rows = draft.content.rows if isinstance(draft.content, Sheet) else []
            if unused := [row.line_number for row in rows if row[:2] not in self._parts]:
                message = (
                    f"Draft {name!r}: lines {some(unused)} are left out, as their direction has no result."
                )
                notices.append(Notice("draft_rows_unused", message))
            if draft not in self._touched:
                cause = (
                    f"{draft.source.path} has no train that matches the stations and direction of {others}."
                )
                notices.append(not_judged(name, cause))
            elif draft in self._untouched:
                notices.append(Notice("draft_elsewhere", f"Draft {name!r} has no train on {others}.", "note"))
        return list(map(PlacedNotice, notices))
