"""What runs on a corridor: the pattern of its timetable, and the recorded journeys matched to it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from railopt.config.corridor import Corridor
from railopt.config.file import Aliases
from railopt.config.settings import Settings
from railopt.errors import InputError, some, suggestion
from railopt.night.day.days import latest_recorded_days, next_planned_days
from railopt.night.day.detours import detour_notices, slow_train_notices
from railopt.night.day.journeys import split_journeys
from railopt.night.day.matching import match_journeys
from railopt.night.day.pattern import Pattern, find_pattern
from railopt.night.day.reference import blank_stop_notices, calls_on, corridor_calls, trains_per_day
from railopt.night.day.route import Route
from railopt.night.problem.model import HISTORY
from railopt.night.problem.sources import Placement, Sources
from railopt.notices import Notice


@dataclass(frozen=True, eq=False)
class Traffic:
    """`nearest_day` is the full day of service nearest to the run's date; `source` is where it came from."""

    pattern: Pattern
    source: str
    nearest_day: date
    history: pl.DataFrame | None
    notices: list[Notice]


def find_traffic(
    corridor: Corridor,
    route: Route,
    settings: Settings,
    aliases: Aliases,
    sources: Sources,
    placement: Placement,
    as_of: date | None,
) -> Traffic:
    notices: list[Notice] = []
    recorded = None
    if sources.scan_records is not None:
        calls = sources.scan_records(list(placement.records))
        if as_of is not None:
            calls = calls.filter(pl.col("service_date") <= as_of)
        calls = calls.with_columns(
            pl.col("station").replace_strict(placement.records, return_dtype=pl.String)
        )
        recorded = split_journeys(_under_line_aliases(calls.collect(), aliases), route)

    if placement.timetables or recorded is None:
        calls_by_day, days = _timetable_calls(
            placement, route, corridor, settings, aliases, as_of or date.today()
        )
        planned, source = split_journeys(calls_by_day, route), "timetable"
        notices += detour_notices(calls_by_day)
        notices += (notice for placed in placement.timetables for notice in blank_stop_notices(*placed))
    else:
        if recorded.is_empty() and as_of is not None:
            raise InputError(f"no train is recorded between two of its stations on or before {as_of}")
        planned = _of_lines(recorded, corridor, aliases)
        per_day = planned.group_by("service_date").agg(pl.col("journey").n_unique())
        days, source = latest_recorded_days(dict(per_day.iter_rows()), settings), "records"

    pattern = find_pattern(planned, settings, days)
    notices += slow_train_notices(pattern.trains, route)
    return Traffic(
        pattern, source, days[0], None if recorded is None else _history(recorded, pattern), notices
    )


def _timetable_calls(
    placement: Placement, route: Route, corridor: Corridor, settings: Settings, aliases: Aliases, today: date
) -> tuple[pl.DataFrame, list[date]]:
    """The calls of all the timetables together, since operators on one line may publish one each."""
    calls, calendars = [], []
    for number, (timetable, labels) in enumerate(placement.timetables):
        own_service = pl.format("{}:{}", pl.lit(number), "service").alias("service")
        own_train = pl.format("{}:{}", pl.lit(timetable.path.name), "train").alias("train")
        own = corridor_calls(timetable, labels, route).with_columns(own_service)
        calls.append(own.with_columns(own_train) if len(placement.timetables) > 1 else own)
        calendars.append(None if timetable.calendar is None else timetable.calendar.with_columns(own_service))

    chosen = _of_lines(_under_line_aliases(pl.concat(calls), aliases), corridor, aliases)
    if chosen.is_empty():
        raise InputError("no train runs between two of its stations")
    dated = [calendar for calendar in calendars if calendar is not None]
    days = [settings.reference_date or today]
    if dated:
        days = next_planned_days(trains_per_day(chosen, pl.concat(dated)), settings, today)
    on_days = [
        calls_on(days, chosen.filter(pl.col("service").str.starts_with(f"{number}:")), calendar)
        for number, calendar in enumerate(calendars)
    ]
    return pl.concat(on_days), days


def _under_line_aliases(calls: pl.DataFrame, aliases: Aliases) -> pl.DataFrame:
    renames = {alias: line for line, others in aliases.lines.items() for alias in others}
    return calls.with_columns(pl.col("line").replace(renames)) if renames else calls


def _of_lines(calls: pl.DataFrame, corridor: Corridor, aliases: Aliases) -> pl.DataFrame:
    if not corridor.lines:
        return calls
    known = calls["line"].drop_nulls().unique().sort().to_list()
    wanted = _under_line_aliases(pl.DataFrame({"line": corridor.lines}), aliases)["line"].to_list()
    for line in wanted:
        if line not in known:
            hint = suggestion(line, known) or f" It has {some(map(repr, known), 8) or 'no named lines'}."
            raise InputError(f"no train of line {line!r} runs on it.{hint}")
    return calls.filter(pl.col("line").is_in(wanted))


def _history(recorded: pl.DataFrame, pattern: Pattern) -> pl.DataFrame:
    if recorded.is_empty():
        return HISTORY.to_frame()
    slots = match_journeys(recorded, pattern.trains, pattern.period_s)
    slots = slots.select("journey", "pattern_train", "cycle", "same_plan")
    return recorded.join(slots, on="journey", how="left", maintain_order="left").select(HISTORY.names())
