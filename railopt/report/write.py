"""Puts the page together and writes it."""

import os
from collections import Counter
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from railopt.report import wording
from railopt.report.changes import Changes, changes_of
from railopt.report.delays import delay_chart, tradeoff_chart
from railopt.report.diagram import time_distance_diagram
from railopt.report.figure import Figure
from railopt.report.line import line_of
from railopt.report.quality import quality_of
from railopt.report.results import Direction, Results, read_results
from railopt.report.sections import distribution_chart, supplement_chart
from railopt.report.verdicts import Headline, interval, verdict_on, verdicts_without_result
from railopt.warehouse.files import WarehousePaths, move_into_place, reporting_disk_errors
from railopt.warehouse.reader import existing, open_database


@dataclass(frozen=True)
class Chapter:
    """All that the page says about one direction of a corridor."""

    verdict: Headline
    changes: Changes
    figures: list[Figure]
    quality: dict[str, str]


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


def _chapter(direction: Direction) -> Chapter:
    line = line_of(direction)
    figures = [
        time_distance_diagram(direction, line),
        supplement_chart(direction, line, "run"),
        supplement_chart(direction, line, "dwell"),
        delay_chart(direction, line),
        distribution_chart(direction, line),
        tradeoff_chart(direction),
    ]
    return Chapter(
        verdict_on(direction), changes_of(direction), list(filter(None, figures)), quality_of(direction)
    )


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
        interval=interval,
        file_name=lambda file: Path(file).name,
    )
    chapters = [_chapter(direction) for direction in results.directions]
    others = verdicts_without_result(results)
    return environment.get_template("page.html").render(
        results=results,
        chapters=chapters,
        others=others,
        tally=Counter(verdict.status for verdict in [*(chapter.verdict for chapter in chapters), *others]),
        plotly=Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")),
    )
