"""Chooses the days that stand for the current timetable."""

from datetime import date
from statistics import median

import polars as pl

from railopt.config.base import iso_weekdays
from railopt.config.settings import Settings
from railopt.errors import InputError

_CANDIDATE_DAYS = 9
_RECENT_DAYS = 20
# Fewer days than this with one plan are more likely a holiday or works than a new timetable.
_DAYS_TO_BE_CURRENT = 4


def latest_recorded_days(trains_per_day: dict[date, int], settings: Settings) -> list[date]:
    """The newest days with a full service, newest first."""
    recent = sorted(_eligible(trains_per_day, settings), reverse=True)[:_RECENT_DAYS]
    usual = median(trains_per_day[day] for day in recent)
    return [day for day in recent if trains_per_day[day] >= usual / 2][:_CANDIDATE_DAYS]


def next_planned_days(trains_per_day: dict[date, int], settings: Settings, today: date) -> list[date]:
    """The days with a full service from today on, then those before it, nearest first."""
    days = _eligible(trains_per_day, settings)
    # A feed often thins out towards its end, so its fullest day is the measure.
    fullest = max(trains_per_day[day] for day in days)
    full = [day for day in days if trains_per_day[day] > fullest / 2]
    return sorted(full, key=lambda day: (day < today, abs(day - today)))[:_CANDIDATE_DAYS]


def days_with_one_timetable(planned: pl.DataFrame, candidates: list[date]) -> list[date]:
    """The first candidate whose plan holds on several days, and those days. `planned` is `Plans.journeys`."""
    paths = {
        day: set(planned.filter(pl.col("service_date") == day).select("path", "cycle").iter_rows())
        for day in candidates
    }
    look_alikes = [
        [
            other
            for other in candidates
            if 2 * len(paths[day] & paths[other]) >= len(paths[day] | paths[other])
        ]
        for day in candidates
        if paths[day]
    ]
    return max(look_alikes, key=lambda days: min(len(days), _DAYS_TO_BE_CURRENT))


def _eligible(trains_per_day: dict[date, int], settings: Settings) -> list[date]:
    if not trains_per_day:
        raise InputError("no train runs between two of its stations")
    span = f"its trains run from {min(trains_per_day)} to {max(trains_per_day)}"
    if settings.reference_date is not None:
        if settings.reference_date not in trains_per_day:
            raise InputError(f"no train runs on the reference_date {settings.reference_date}; {span}")
        return [settings.reference_date]
    days = [day for day in trains_per_day if day.isoweekday() in iso_weekdays(settings.days)]
    if not days:
        raise InputError(
            f"no train runs on {', '.join(settings.days)}; {span}. Set `days` or `reference_date`"
        )
    return days
