"""The tables that each run shows in Prefect's UI."""

import re

from prefect.artifacts import create_markdown_artifact

from railopt.job import summary
from railopt.job.nightly import Night
from railopt.job.summary import Row
from railopt.notices import folded
from railopt.report.wording import percent, seconds

_MARKUP = re.compile(r"[!-/:-@\[-`{-~]")


def create_artifacts(night: Night) -> None:
    """Each key keeps its history, so the UI shows how a table changed from night to night."""
    where = [f"Run {night.run_id} in {night.warehouse}", f"Report: {night.report or night.report_failure}"]
    failures = [f"Failed: {failure}" for failure in summary.failures(night.run)]
    words = map(_as_text, [*summary.advice_in_words(night.tables), *failures])
    _create(
        "advice",
        "What to do, and the options side by side",
        *words,
        _table(_options(night), "No corridor has a result."),
        *map(_as_text, where),
    )
    _create(
        "before-and-after",
        "The run's aim, which need not be the advice: reference -> proposal",
        _table(summary.before_and_after(night.tables), "No corridor has a result."),
        *map(_as_text, [*failures, *summary.verdicts(night.tables), *where]),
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


def _options(night: Night) -> list[Row]:
    """The cautious figures of each problem as a whole."""
    if "options" not in night.tables:
        return []
    options = night.tables["options"].fill_nan(None).unique(["problem", "option"], maintain_order=True)
    return [
        {
            "problem": row["problem"],
            "option": row["option"],
            "verdict": "advised" if row["advised"] else f"{'' if row['recommended'] else 'not '}recommended",
            "felt time": seconds(row["problem_cautious_felt_change_s"], signed=True),
            "trip time": seconds(row["problem_cautious_trip_change_s"], signed=True),
            "less delay": percent(row["problem_cautious_gain"]),
            "punctuality": percent(row["problem_cautious_punctuality"], 1),
            "times moved": str(row["problem_events_moved"]),
            "reason": row["reason"] or "",
        }
        for row in options.to_dicts()
    ]


def _create(key: str, description: str, *paragraphs: str) -> None:
    create_markdown_artifact("\n\n".join(paragraphs), key=key, description=description)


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
