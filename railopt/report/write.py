"""Puts the page together and writes it."""

import os
from collections import Counter
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from railopt.report import wording
from railopt.report.advice import outcome
from railopt.report.changes import Changes, changes_of
from railopt.report.delays import delay_chart, tradeoff_chart
from railopt.report.diagram import time_distance_diagram
from railopt.report.figure import Figure
from railopt.report.line import ends, line_of
from railopt.report.options import measure, option_on_show, options_chart, purpose
from railopt.report.quality import quality_of
from railopt.report.results import Direction, ProblemResult, Results, StoredRow, read_results
from railopt.report.sections import distribution_chart, supplement_chart
from railopt.report.verdicts import verdict_on, verdicts_without_result
from railopt.warehouse.files import WarehousePaths, move_into_place, reporting_disk_errors
from railopt.warehouse.reader import existing, open_database

_MOST_OPEN_CHAPTERS = 6


@dataclass(frozen=True)
class Chapter:
    """All that the page says about one direction of a corridor."""

    anchor: str
    problem: ProblemResult
    direction: Direction
    on_show: StoredRow  # the option that the charts describe; a run of format 1 has none
    timetables: dict[str | None, Changes]  # by option
    figures: list[Figure]

    @property
    def saved_s(self) -> float:
        """Felt time, over all the trips of a day."""
        row = self.on_show
        return -(row["passengers"] or 0) * (row["cautious_felt_change_s"] or 0) if row else 0

    @property
    def rank(self) -> tuple[bool, float, float]:
        row = self.on_show
        if not row:
            return not self.direction.kpis["recommended"], 0, -(self.direction.kpis["gain"] or 0)
        return not row["advised"], -self.saved_s, -(row["cautious_gain"] or 0)


def write_report(folder: Path, run_id: int | None = None, out: Path | None = None) -> Path:
    """Write the report of a run, by default the newest, to `out` or into the warehouse. Returns its path."""
    with open_database(existing(folder)) as connection:
        results = read_results(connection, run_id)
    page = _render(results)
    target = out or WarehousePaths(folder).report(results.run["run_id"])
    draft = target.with_name(f".{target.name}.{os.getpid()}.draft")
    with reporting_disk_errors(target.parent):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(page, encoding="utf-8")
            move_into_place(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    return target


def _chapters(number: int, problem: ProblemResult) -> list[Chapter]:
    on_show = option_on_show(problem.options)
    names = dict.fromkeys([on_show, *(row["option"] for row in problem.options)])
    under = {name: problem.under(name) for name in names}
    chapters = [
        Chapter(
            f"chapter-{number}-{place + 1}",
            problem,
            direction,
            direction.option(on_show),
            {
                name: changes_of(under[name][place])
                for name in names
                if name is None or direction.option(name)
            },
            _figures(direction),
        )
        for place, direction in enumerate(under[on_show])
    ]
    return sorted(chapters, key=lambda chapter: chapter.rank) if len(chapters) > 2 else chapters


def _figures(direction: Direction) -> list[Figure]:
    line = line_of(direction)
    figures = [
        delay_chart(direction, line),
        time_distance_diagram(direction, line),
        supplement_chart(direction, line, "run"),
        supplement_chart(direction, line, "dwell"),
        distribution_chart(direction, line),
        tradeoff_chart(direction),
    ]
    return list(filter(None, figures))


def _render(results: Results) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("railopt.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "ensure_ascii": False,
        "default": vars,
    }
    environment.filters.update(
        percent=wording.percent,
        seconds=wording.seconds,
        counted=wording.count,
        day=wording.day,
        sentence=wording.sentence,
        file_name=lambda file: Path(file).name,
        duration=wording.duration,
        purpose=purpose,
        measure=measure,
        outcome=outcome,
        ends=ends,
        options_chart=options_chart,
        quality=quality_of,
    )
    verdicts = [verdict_on(problem) for problem in results.problems]
    chapters = [_chapters(number, problem) for number, problem in enumerate(results.problems, start=1)]
    problems = list(zip(results.problems, verdicts, chapters, strict=True))
    ranked = sorted((chapter for own in chapters for chapter in own), key=lambda chapter: chapter.rank)
    if many := len(ranked) > _MOST_OPEN_CHAPTERS:
        problems.sort(key=lambda each: min(chapter.rank for chapter in each[2]))
    others = verdicts_without_result(results)
    return environment.get_template("page.html").render(
        results=results,
        problems=problems,
        ranked=ranked,
        many=many,
        follow_ups=[row for problem in results.problems for row in problem.rows("follow_ups")],
        others=others,
        tally=Counter(verdict.status for verdict in [*verdicts, *others]),
        plotly=Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")),
    )
