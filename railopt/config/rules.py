"""What a planner can set within a corridor. `trains` holds names of trains or of lines; none means all."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from railopt.config.base import Amount, Names, Seconds, Section
from railopt.errors import InputError
from railopt.maths.model.distributions import parse_distribution

Direction = Literal["forward", "reverse"]


def _checked_distribution(text: str) -> str:
    try:
        parse_distribution(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    return text


def _check_bounds(min_s: float | None, max_s: float | None) -> None:
    if min_s is not None and max_s is not None and max_s < min_s:
        raise ValueError(f"max_s ({max_s:g}) is below min_s ({min_s:g})")


class EventRule(Section):
    stations: Names = ()
    trains: Names = ()
    direction: Direction | None = None
    kind: Literal["arrival", "departure"] | None = None
    weight: Amount | None = None
    max_shift_s: Seconds | None = None

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if self.weight is None and self.max_shift_s is None:
            raise ValueError("set weight or max_shift_s")
        return self


class ProcessRule(Section):
    kind: Literal["run", "dwell", "headway", "entry"] = "run"
    from_station: str | None = None
    to_station: str | None = None
    trains: Names = ()
    direction: Direction | None = None
    min_s: Seconds | None = None
    max_s: Seconds | None = None
    distribution: Annotated[str, AfterValidator(_checked_distribution)] | None = None
    mean_disturbance_s: Seconds | None = None
    passengers: Amount | None = None

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if {self.min_s, self.max_s, self.distribution, self.mean_disturbance_s, self.passengers} == {None}:
            raise ValueError("set min_s, max_s, distribution, mean_disturbance_s or passengers")
        if self.kind == "entry" and {self.min_s, self.max_s, self.passengers} != {None}:
            raise ValueError("an entry has only a distribution and a mean_disturbance_s")
        _check_bounds(self.min_s, self.max_s)
        return self


class BudgetRule(Section):
    trains: Names = ()
    direction: Direction | Literal["both"] | None = None
    pooled: bool = False
    total_s: Seconds | None = None
    change_s: float | None = Field(None, strict=True)

    @model_validator(mode="after")
    def _one_total(self) -> Self:
        if self.total_s is not None and self.change_s is not None:
            raise ValueError("set total_s or change_s, not both")
        if self.total_s is None and self.change_s is None and not self.pooled:
            raise ValueError("set pooled, total_s or change_s")
        return self


class LinkRule(Section):
    """A connection or a turnaround: a departure that waits for an arrival."""

    station: str
    from_trains: Names = ()
    to_trains: Names = ()
    from_direction: Direction | None = None
    to_direction: Direction | None = None
    min_s: Seconds
    max_s: Seconds | None = None

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        _check_bounds(self.min_s, self.max_s)
        return self


class SectionRule(Section):
    from_station: str
    to_station: str
    tracks: int = Field(ge=1, strict=True)
    fast: Names = ()
    crossing_s: Seconds = 60


class ProtectedStation(Section):
    station: str
    direction: Direction | None = None
    limit_s: Seconds | None = None
