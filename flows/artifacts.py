"""The tables that each run shows in Prefect's UI."""

import re

from prefect.artifacts import create_markdown_artifact

from railopt.job import summary
from railopt.job.nightly import Night
from railopt.job.summary import Row
from railopt.notices import folded

_MARKUP = re.compile(r"[!-/:-@\[-`{-~]")


def create_artifacts(night: Night) -> None:
    """Each key keeps its history, so the UI shows how a table changed from night to night."""
    where = [f"Run {night.run_id} in {night.warehouse}", f"Report: {night.report or night.report_failure}"]
    failures = [f"Failed: {failure}" for failure in summary.failures(night.run)]
    _create(
        "before-and-after",
        "Simulated: reference -> proposal",
        _table(summary.before_and_after(night.tables), "No corridor has a result."),
        [*failures, *summary.verdicts(night.tables), *where],
    )
    _create(
        "backtest",
        "The model against unseen days",
        _table(summary.backtests(night.tables), "No corridor has enough records for a backtest."),
    )
    notices = sorted(folded(night.run.notices), key=lambda placed: placed.notice.level != "warning")
    rows = [
        {"level": each.notice.level, "about": summary.place_of(each) or "run", "message": each.notice.message}
        for each in notices
    ]
    _create("data-quality", "Warnings and notes", _table(rows, "No warnings."))


def _create(key: str, description: str, table: str, remarks: list[str] | None = None) -> None:
    markdown = "\n\n".join([table, *map(_as_text, remarks or [])])
    create_markdown_artifact(markdown, key=key, description=description)


def _table(rows: list[Row], if_empty: str) -> str:
    if not rows:
        return if_empty
    header, *lines = (
        " | ".join(map(_as_text, cells)) for cells in [rows[0], *(row.values() for row in rows)]
    )
    return "\n".join(f"| {line} |" for line in [header, " | ".join(["---"] * len(rows[0])), *lines])


def _as_text(text: str) -> str:
    """Names come from the user's files, and must not turn into links, images or table cells."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
