"""What all tables of the configuration share: their strictness, and the kinds of value that keys take."""

import re
from pathlib import Path
from typing import Annotated, Literal, get_args
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from railopt.errors import suggestion


class Section(BaseModel):
    """A table of `railopt.toml`. Unknown keys are errors, since a misspelt key would pass for its default."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _checked_timezone(name: str) -> str:
    if name not in (known := available_timezones()):
        raise ValueError(f'{name!r} is not a time zone such as "Europe/London".{suggestion(name, known)}')
    return name


Timezone = Annotated[str, AfterValidator(_checked_timezone)]
ConfigPath = Annotated[Path, AfterValidator(_beside_the_file)]
Seconds = Annotated[float, Field(ge=0, strict=True)]
Amount = Annotated[float, Field(ge=0, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
# One name may stand for a list of one.
Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda names: (names,) if isinstance(names, str | int) else names)
]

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
