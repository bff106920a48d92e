"""A `[[timetables]]` table: where a planned timetable is, and which of its trains to read."""

from typing import Annotated, Literal

from pydantic import Field

from railopt.config.base import ConfigPath, Section

RouteTypes = Annotated[tuple[Annotated[int, Field(ge=0, strict=True)], ...], Field(min_length=1)]


class TimetableSource(Section):
    path: ConfigPath
    format: Literal["gtfs", "railml"] | None = None
    # The GTFS route types to read; unset, those of railways.
    route_types: RouteTypes | None = None
