"""Chooses the day that stands for the current timetable."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping
from datetime import date
from statistics import median
from typing import NamedTuple

from railopt.config.base import iso_weekdays
from railopt.config.settings import Settings
from railopt.errors import InputError

_DAYS_LOOKED_AT = 130
_USUAL_DAYS = 9
# A plan takes over from the commonest one after a share of that one's days, within these limits. One with
# fewer, shorter or slower trains is more likely works than a new timetable, so it has to hold for longer.
_LEAST_DAYS = 4
_SHARE_TO_TAKE_OVER, _MOST_DAYS = 1 / 5, 10
_SHARE_IF_REDUCED, _MOST_DAYS_IF_REDUCED = 1 / 3, 35
_FEWER, _SHORTER, _SLOWER = 0.9, 0.75, 1.12


class Planning(NamedTuple):
    """One journey of a day's plan."""

    key: Hashable  # the same for journeys with the same stations and times
    runs: int
    duration_s: int


class NoTrainsError(InputError):
    """None runs on the days and in the hours that are studied."""


class UsualDays(NamedTuple):
    planned: date  # the one that is most like the others
    alike: list[date]  # in order
    nearest: date  # the full day of service nearest to the run's date


def eligible_days(days: Collection[date], settings: Settings, today: date | None) -> list[date]:
    """Nearest first: from `today` on and then before it, or with none, from the newest back."""
    if not days:
        raise NoTrainsError("no train runs between two of its stations")
    span = f"its trains run from {min(days)} to {max(days)}"
    if settings.reference_date is not None:
        if settings.reference_date not in days:
            raise NoTrainsError(f"no train runs on the reference_date {settings.reference_date}; {span}")
        return [settings.reference_date]
    chosen = [day for day in days if day.isoweekday() in iso_weekdays(settings.days)]
    if not chosen:
        raise NoTrainsError(
            f"no train runs on {', '.join(settings.days)}; {span}. Set `days` or `reference_date`"
        )
    start = today or date.max
    return sorted(chosen, key=lambda day: (day < start, abs(day - start)))[:_DAYS_LOOKED_AT]


def usual_days(plans: Mapping[date, Collection[Planning]], settings: Settings) -> UsualDays:
    """`plans` has the journeys within the hours, for the eligible days in their order."""
    plans = {day: plan for day, plan in plans.items() if plan}
    if not plans:
        raise NoTrainsError(f"no train sets out within {', '.join(settings.hours)}; set `hours`")
    keys = {day: frozenset(each.key for each in plan) for day, plan in plans.items()}
    groups: dict[date, list[date]] = {}
    for day, own in keys.items():
        like = (first for first in groups if 2 * len(own & keys[first]) >= len(own | keys[first]))
        groups.setdefault(next(like, day), []).append(day)

    def typical(days: list[date], figure: Callable[[Collection[Planning]], float]) -> float:
        return median(figure(plans[day]) for day in days[:_USUAL_DAYS])

    # A feed often thins out towards its end, and records begin or end in the middle of a day.
    fullest = max(typical(days, len) for days in groups.values() if len(days) > 1 or len(groups) == len(keys))
    full = [days for days in groups.values() if 2 * typical(days, len) > fullest]
    commonest = max(full, key=len)

    def holds(days: list[date]) -> bool:
        trains, runs, duration = (
            typical(days, each) / typical(commonest, each) for each in (len, _runs, _duration_s)
        )
        share, most = (
            (_SHARE_IF_REDUCED, _MOST_DAYS_IF_REDUCED)
            if trains < _FEWER or runs < _SHORTER or duration > _SLOWER
            else (_SHARE_TO_TAKE_OVER, _MOST_DAYS)
        )
        needed = min(max(share * len(commonest), _LEAST_DAYS), most)
        return days is commonest or sum(not _is_holiday(day) for day in days) >= needed

    current = next(filter(holds, full))
    alike = ([day for day in current if not _is_holiday(day)] or current)[:_USUAL_DAYS]
    seen = Counter(key for day in alike for key in keys[day])
    planned = max(alike, key=lambda day: sum(2 * seen[key] - len(alike) for key in keys[day]))
    nearest = next(day for day in plans if 2 * len(plans[day]) > fullest)
    return UsualDays(planned, sorted(alike), planned if nearest in current else nearest)


def _runs(plan: Collection[Planning]) -> float:
    return sum(each.runs for each in plan)


def _duration_s(plan: Collection[Planning]) -> float:
    return max(sum(each.duration_s for each in plan) / len(plan), 1)


def _is_holiday(day: date) -> bool:
    """Most railways run a plan of its own from Christmas to New Year."""
    return not (1, 3) <= (day.month, day.day) <= (12, 23)
