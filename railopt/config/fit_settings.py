"""The settings that choose the history and steer the fit."""

from datetime import date
from typing import Literal

from pydantic import Field

from railopt.config.base import Amount, Seconds, Section
from railopt.config.calendar import Days, Hours


class FitSettings(Section):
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
