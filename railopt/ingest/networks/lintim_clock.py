"""The period and the time unit of a LinTim or TimPassLib network, which its files need not state."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from railopt.errors import InputError
from railopt.ingest.networks.assumptions import Assumptions
from railopt.ingest.networks.lintim_files import Configuration
from railopt.notices import Notice

TOLERANCE = 1e-6
_FINER_UNITS_S = (6, 1)
_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 15 * 60, 4 * 3600
_MAX_CANDIDATE_PERIODS = 5000
_SET_PERIOD = "Set --period-s and --time-unit-s, or period_s and time_unit_s in a corridor."
_SET_UNIT = "--time-unit-s, or time_unit_s in a corridor"


@dataclass(frozen=True)
class Clock:
    period: float  # in the files' unit
    unit_s: float
    notices: tuple[Notice, ...] = ()

    @property
    def period_s(self) -> float:
        return round(float(self.period * self.unit_s), 6)

    def is_spanned(self) -> pl.Expr:
        """Whether an activity's bounds allow any two times."""
        return pl.col("upper_bound") - pl.col("lower_bound") >= self.period - 1 - TOLERANCE

    def binds_nothing(self) -> pl.Expr:
        return self.is_spanned() & pl.col("kind").is_in(["connection", "sync"])


def find_clock(
    folder: Path,
    settings: Configuration,
    activities: pl.DataFrame,
    last_time: float,
    assumptions: Assumptions,
) -> Clock:
    """Take what the user set, then what the files state, then what they prove; only then guess, aloud.

    `activities` has the bounds and `difference`, the time of the second event less that of the first.
    """
    units_per_minute = settings.positive_number("time_units_per_minute")
    unit_s = assumptions.time_unit_s or (60 / units_per_minute if units_per_minute else None)
    if assumptions.period_s and unit_s:
        return Clock(assumptions.period_s / unit_s, unit_s)
    notices = []
    period = settings.positive_number("period_length")
    if period is None:
        period = _only_feasible_period(folder, activities, last_time)
        message = (
            f"{folder} states no period. Its timetable is feasible only if that is {period:g} time units."
        )
        notices.append(Notice("period_inferred", message, "note"))
    if assumptions.period_s:
        unit_s = assumptions.period_s / period
        message = f"A period of {assumptions.period_s:g} s makes one time unit {unit_s:g} s."
        notices.append(Notice("time_unit_inferred", message, "note"))
    elif unit_s is None:
        unit_s, notice = _likely_unit_s(folder, period)
        notices.append(notice)
    return Clock(period, unit_s, tuple(notices))


def slack(activities: pl.DataFrame, period: float) -> pl.Series:
    """What each activity takes beyond its lower bound, given that times repeat every period."""
    beyond = (activities["difference"] - activities["lower_bound"] + TOLERANCE) % period
    return (beyond - TOLERANCE).round(9)


def _only_feasible_period(folder: Path, activities: pl.DataFrame, last_time: float) -> float:
    # An activity that crosses the end of the period caps its length; the latest time is a floor.
    crossing = activities.filter(pl.col("difference") < pl.col("lower_bound"))
    cap = (crossing["upper_bound"] - crossing["difference"]).to_numpy().min(initial=np.inf)
    feasible = []
    if cap - last_time <= _MAX_CANDIDATE_PERIODS:
        width = crossing["upper_bound"] - crossing["lower_bound"] + TOLERANCE
        candidates = range(int(last_time) + 1, int(cap) + 1)
        feasible = [period for period in candidates if (slack(crossing, period) <= width).all()]
    if len(feasible) != 1:
        raise InputError(f"{folder}: states no period, and its timetable does not prove one. {_SET_PERIOD}")
    return feasible[0]


def _likely_unit_s(folder: Path, period: float) -> tuple[float, Notice]:
    if period * 60 <= _LONGEST_PERIOD_S:
        message = f"{folder} states no time unit, so times are read as minutes, the format's default."
        return 60, Notice("time_unit_assumed", message, "note")
    units_s = [
        unit_s for unit_s in _FINER_UNITS_S if _SHORTEST_PERIOD_S <= period * unit_s <= _LONGEST_PERIOD_S
    ]
    if len(units_s) != 1:
        raise InputError(
            f"{folder}: states no time unit, and a period of {period:g} does not tell it. Set {_SET_UNIT}."
        )
    message = (
        f"{folder} states no time unit. In minutes its period would last {period / 60:g} hours, so a unit is "
        f"taken to be {units_s[0]} s, which makes it {period * units_s[0] / 60:g} minutes. "
        f"Every figure scales with this guess: confirm or correct it with {_SET_UNIT}."
    )
    return units_s[0], Notice("time_unit_assumed", message)
