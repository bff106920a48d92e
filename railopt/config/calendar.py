"""Days of the week and hours of the day, as a user writes them."""

import re
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field

DayName = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAY_NAMES: tuple[DayName, ...] = get_args(DayName)
_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPAN = re.compile(r"(\d{1,2}):([0-5]\d)\s*-\s*(\d{1,2}):([0-5]\d)")


def iso_weekdays(days: tuple[DayName, ...]) -> list[int]:
    """Monday is 1, as in Polars."""
    return [DAY_NAMES.index(day) + 1 for day in days]


def span_s(hours: str) -> tuple[int, int]:
    """Read "07:00-19:00" as seconds from midnight; the end is left out."""
    match = _SPAN.fullmatch(hours.strip())
    if match is None:
        raise ValueError(f'write hours as "07:00-19:00", not {hours!r}')
    from_hour, from_minute, to_hour, to_minute = map(int, match.groups())
    start_s, end_s = from_hour * 3600 + from_minute * 60, to_hour * 3600 + to_minute * 60
    if end_s <= start_s:
        raise ValueError(f"{hours!r} ends before it starts; write 01:00 of the next day as 25:00")
    return start_s, end_s


def _short_day(day: object) -> object:
    if not isinstance(day, str):
        return day
    return day.lower()[:3] if day.lower() in _FULL_NAMES else day.lower()


def _checked_span(hours: str) -> str:
    span_s(hours)
    return hours


Days = Annotated[tuple[Annotated[DayName, BeforeValidator(_short_day)], ...], Field(min_length=1)]
Hours = Annotated[
    tuple[Annotated[str, AfterValidator(_checked_span)], ...],
    BeforeValidator(lambda hours: (hours,) if isinstance(hours, str) else hours),
    Field(min_length=1),
]
