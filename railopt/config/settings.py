"""The settings of `[defaults]`, which a corridor may also set for itself."""

from datetime import date
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from railopt.config.base import Amount, ConfigPath, Days, Hours, Seconds, Section, Share

Option = Literal["least_delay", "punctuality", "passengers", "no_station_worse", "few_changes", "more_time"]
Options = Annotated[
    tuple[Option, ...],
    BeforeValidator(lambda names: (names,) if isinstance(names, str) else names),
    Field(min_length=1),
]


class Settings(Section):
    history_from: date | None = None
    history_to: date | None = None
    history_length_days: int | None = Field(None, ge=1)
    # Unset, these two follow the pattern's `days` and `hours`.
    history_days: Days | None = None
    history_hours: Hours | None = None
    time_rounding: Literal["nearest", "down"] = "nearest"
    disruption_s: Seconds = 900
    # Shares of the minimum running time, used where nothing better is known.
    assumed_supplement: Amount = 0.07
    assumed_disturbance: Amount = 0.07

    period_s: int = Field(3600, ge=60, le=86_400, strict=True)
    reference_date: date | None = None
    days: Days = ("mon", "tue", "wed", "thu", "fri")
    hours: Hours = ("07:00-19:00",)

    headway_s: Seconds = 180
    min_dwell_s: Seconds = 30
    max_shift_s: Seconds = 180
    minimum_times: ConfigPath | None = None

    step_s: int | None = Field(None, ge=0, strict=True)
    cycles: int = Field(500, ge=1, strict=True)
    seed: int = Field(1, ge=0, strict=True)
    gap: float = Field(1e-4, gt=0, lt=1)
    time_limit_s: Seconds = 300
    travel_time_weight: Amount = 0

    options: Options = get_args(Option)
    aim: Option = "least_delay"
    response: Share | None = None
    lateness_weight: float = Field(3, ge=0, le=1000, strict=True)
    punctual_s: float = Field(180, gt=0, strict=True)
    demand: ConfigPath | None = None

    sensitivity: bool = False
    tradeoff: bool = False
