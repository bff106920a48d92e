"""A run in a few lines, for the terminal and for Prefect's UI."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import polars as pl

from railopt.night.day.route import DIRECTIONS
from railopt.night.problem.prepare import Problem
from railopt.notices import PlacedNotice
from railopt.warehouse.run import Run

Row = dict[str, str]
_PLACE = ("corridor", "direction")
_PLANS = ("reference", "optimized")
_KEEP = "keep today's timetable"


def advice(tables: Mapping[str, pl.DataFrame]) -> list[Row]:
    """The figures are the cautious ones."""
    return [
        {
            "corridor": row["corridor"],
            "direction": row["direction"],
            "advice": row["option"] or _KEEP,
            "felt time": _change(row["cautious_felt_change_s"]),
            "less delay": _percent(row["cautious_gain"]),
        }
        for row in _rows(tables, "advice")
    ]


def advice_in_words(tables: Mapping[str, pl.DataFrame]) -> list[str]:
    """A line for each problem."""
    return [_advice(row) for row in {row["problem"]: row for row in _rows(tables, "advice")}.values()]


def before_and_after(tables: Mapping[str, pl.DataFrame]) -> list[Row]:
    return [
        {
            "corridor": row["corridor"],
            "direction": row["direction"],
            "mean delay": " -> ".join(_seconds(row[f"{plan}_mean_delay_s"]) for plan in _PLANS),
            "punctuality": " -> ".join(_percent(row[f"{plan}_punctuality"]) for plan in _PLANS),
            "gain": _percent(row["gain"]),
        }
        for row in _rows(tables, "kpis")
    ]


def backtests(tables: Mapping[str, pl.DataFrame]) -> list[Row]:
    return [
        {
            "corridor": row["corridor"],
            "direction": row["direction"],
            "result": "passed" if row["passed"] else "failed",
            "days held out": str(row["days"]),
            "observed delay": _seconds(row["observed_mean_delay_s"]),
            "simulated delay": _seconds(row["simulated_mean_delay_s"]),
            "observed punctuality": _percent(row["observed_punctuality"]),
            "simulated punctuality": _percent(row["simulated_punctuality"]),
        }
        for row in _rows(tables, "backtest")
    ]


def verdicts(tables: Mapping[str, pl.DataFrame]) -> list[str]:
    """A network has one verdict, so it gets one line; the intervals of its parts are in `kpis`."""
    parts = defaultdict(list)
    for row in _rows(tables, "kpis"):
        parts[row["problem"]].append(row)
    lines = []
    for problem, rows in parts.items():
        if len(rows) <= len(DIRECTIONS):
            lines += [f"{row['corridor']} {row['direction']}: {_verdict(row)}" for row in rows]
        else:
            verdict = "recommended." if rows[0]["recommended"] else f"not recommended. {rows[0]['reason']}"
            lines.append(f"{problem}: {verdict}")
    return lines


def failures(run: Run) -> list[str]:
    """One line for each cause, however many directions of a corridor it struck."""
    directions = defaultdict(list)
    for failed in run.failures:
        directions[failed.corridor, failed.cause or ""].append(failed.direction)
    return list(
        dict.fromkeys(_failure(corridor, struck, cause) for (corridor, cause), struck in directions.items())
    )


def size_of(problem: Problem) -> str:
    network, history = problem.model.network, None if problem.history is None else problem.history.calls
    recorded = "no records"
    if history is not None:
        recorded = (
            f"{history['journey'].n_unique():,} recorded runs on {history['service_date'].n_unique()} days"
        )
    return f"{len(network.events):,} events, {len(network.processes):,} processes, {recorded}"


def in_words(row: Row) -> str:
    return "; ".join(f"{heading}: {cell}" for heading, cell in row.items() if heading not in _PLACE)


def place_of(notice: PlacedNotice) -> str:
    return " ".join(filter(None, (notice.corridor, notice.direction)))


def _failure(corridor: str, directions: list[str], cause: str) -> str:
    if f"corridor {corridor!r}" in cause or ", ...: " in cause:
        return cause
    one_direction = len(directions) == 1 and directions != ["both"]
    return f"{corridor} {directions[0]}: {cause}" if one_direction else f"{corridor}: {cause}"


def _rows(tables: Mapping[str, pl.DataFrame], name: str) -> list[dict[str, Any]]:
    return tables[name].fill_nan(None).to_dicts() if name in tables else []


def _advice(row: Mapping[str, Any]) -> str:
    history = f"Advised since {row['since']}. {row['why_changed'] or ''}".strip()
    if row["option"] is None:
        return f"{row['problem']}: {_KEEP}. {row['reason']} {history}"
    low, high = (_change(row[f"problem_cautious_felt_{end}_s"]) for end in ("low", "high"))
    return (
        f"{row['problem']}: adopt {row['option']}. If trains use up {row['response']:.0%} of added time,"
        f" a trip's felt time changes by {low} to {high} (95% interval). {row['reason']} {history}"
    )


def _verdict(row: Mapping[str, Any]) -> str:
    gain = f"gain {_percent(row['gain_low'])} to {_percent(row['gain_high'])} (95% interval)."
    return f"recommended, {gain}" if row["recommended"] else f"not recommended, {gain} {row['reason']}"


def _seconds(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.1f} s"


def _change(value: float | None) -> str:
    return "n/a" if value is None else f"{value:+z.1f} s"


def _percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:z.1%}"
