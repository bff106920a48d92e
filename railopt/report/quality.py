"""What the result of a direction rests on, as headed lines of text."""

from collections import Counter
from collections.abc import Iterable

from railopt.errors import some
from railopt.report.results import Direction, StoredRow
from railopt.report.wording import count, day, isolated, percent, seconds, sentence

_EXCLUSIONS = {
    "disrupted": "badly disrupted",
    "unlike": "unlike any train of the planned day",
    "unmeasured": "with no usable times",
}
_SOURCES = {
    "records": "from the records",
    "borrowed": "partly borrowed from like processes",
    "inferred": "inferred around unmeasured stations",
    "timetable": "from the timetable",
    "floor": "held at a floor",
    "planned": "equal to the planned time",
}


def quality_of(direction: Direction) -> dict[str, str]:
    tables = direction.tables
    timed = (row for row in tables["supplements"] if row["kind"] in ("run", "dwell") and row["reference_s"])

    def said(level: str) -> str:
        notices = (row for row in tables["notices"] if row["level"] == level and row["code"] != "holdbacks")
        return "\n".join(dict.fromkeys(sentence(notice["message"]) for notice in notices))

    lines = {
        "Pattern": _pattern(tables["patterns"][0]),
        "History": _history(direction.kpis),
        "Backtest": _backtest(direction.row("backtest")),
        "Recent weeks": _drift(direction.row("drift")),
        "Left out": "\n".join(map(_exclusion, tables["excluded_runs"])),
        "Disturbances": _sources(row["source"] for row in tables["disturbances"]),
        "Minimum times": _sources(row["min_source"] for row in timed),
        "Not matched": some(map(_unmatched, tables["unmatched"])),
        "Warnings": said("warning"),
        "Notes": said("note"),
    }
    return {heading: sentence(text) for heading, text in lines.items() if text}


def _pattern(pattern: StoredRow) -> str:
    trains = f"{count(pattern['trains_per_cycle'], 'train')} every {pattern['period_s'] / 60:g} minutes"
    text = f"{trains}, from the {pattern['source']}"
    if pattern["first_date"] is not None:
        text += f" of {day(pattern['first_date'])} to {day(pattern['last_date'])}"
    if pattern["coverage"] is not None:
        text += f". It covers {percent(pattern['coverage'])} of the trains of {pattern['hours']}"
        if pattern["planned_date"] and pattern["coverage"] < 1:
            text += "; the others keep their times, and count in the figures"
    return text


def _history(kpis: StoredRow) -> str:
    if not kpis["history_runs"]:
        return "No running records"
    return (
        f"{count(kpis['history_runs'], 'journey')} on {count(kpis['history_days'], 'day')}, "
        f"logged in steps of {seconds(kpis['resolution_s'])}"
    )


def _backtest(backtest: StoredRow | None) -> str:
    if backtest is None:
        return "None: the model has not been checked against real days"
    return (
        f"{'Passed' if backtest['passed'] else 'Failed'}. Over {count(backtest['days'], 'day')}, each held "
        f"out of the fit, mean delay was {seconds(backtest['observed_mean_delay_s'])} and the model gives "
        f"{seconds(backtest['simulated_mean_delay_s'])}; punctuality was "
        f"{percent(backtest['observed_punctuality'], 1)} and the model gives "
        f"{percent(backtest['simulated_punctuality'], 1)}"
    )


def _drift(drift: StoredRow | None) -> str:
    if drift is None:
        return ""
    change = "a clear change" if drift["drifted"] else "no clear change"
    return (
        f"Mean delay since {day(drift['recent_from'])} is {seconds(drift['recent_mean_delay_s'])}, against "
        f"{seconds(drift['earlier_mean_delay_s'])} before: {change}"
    )


def _exclusion(row: StoredRow) -> str:
    delay = f", {percent(row['delay_share'])} of delay" if row["delay_share"] else ""
    reason = _EXCLUSIONS.get(row["reason"], row["reason"])
    return f"{count(row['runs'], 'journey')} {reason} ({percent(row['run_share'])} of journeys{delay})."


def _unmatched(row: StoredRow) -> str:
    name = isolated(row["name"])
    if row["kind"] == "recorded_line":
        return f"{count(row['journeys'], 'recorded journey')}{name and f' of line {name}'} ({row['reason']})"
    return f"{row['kind']} {name} ({row['reason']})"


def _sources(sources: Iterable[str]) -> str:
    return ", ".join(
        f"{number:,} {_SOURCES.get(source, source)}" for source, number in Counter(sources).most_common()
    )
