"""A `[[timetables]]` or `[[drafts]]` table: where a timetable is, and which of its trains to read."""

from datetime import date
from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from railopt.config.base import ConfigPath, Section
from railopt.config.settings import Option

RouteTypes = Annotated[tuple[Annotated[int, Field(ge=0, strict=True)], ...], Field(min_length=1)]


class TimetableSource(Section):
    path: ConfigPath
    format: Literal["gtfs", "railml"] | None = None
    # The GTFS route types to read; unset, those of railways.
    route_types: RouteTypes | None = None


class DraftSource(TimetableSource):
    name: Annotated[str, Field(min_length=1)]
    # The day of its own calendar to judge.
    reference_date: date | None = None

    @field_validator("name")
    @classmethod
    def _is_no_option(cls, name: str) -> str:
        if name in (*get_args(Option), "advised"):
            raise ValueError(f"{name!r} is the name of an option; give the draft another")
        return name
