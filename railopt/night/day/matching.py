"""Matches journeys to the trains of the cycle, by station, line and time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from railopt.maths.model.network import Floats, Mask
from railopt.night.day.plans import Plans, distinct_plans
from railopt.night.day.trains import Train

# Old timetables still show how a train runs, so the history is matched generously.
_HISTORY_TOLERANCE_S = 600
# Between two trains that are equally near in time, the one with the journey's stops wins.
_COST_OF_ANOTHER_STOP_S = 60


def match_journeys(journeys: pl.DataFrame, trains: Sequence[Train], period_s: int) -> pl.DataFrame:
    """One row per journey, with the `pattern_train` whose slot it takes, its `cycle` and `same_plan`."""
    plans = distinct_plans(journeys, period_s)
    return take_slots(plans.journeys, Resemblance(plans), trains, _HISTORY_TOLERANCE_S)


def take_slots(
    journeys: pl.DataFrame, resemblance: "Resemblance", trains: Sequence[Train], tolerance_s: float
) -> pl.DataFrame:
    """Give each journey its nearest train. Of two that want one slot on one day, the nearer gets it."""
    lines = {train.line for train in trains}
    nearest = (
        pl.concat(resemblance.to(train, tolerance_s, lines) for train in trains)
        .sort("cost_s", maintain_order=True)
        .unique("plan", keep="first")
    )
    takers = (
        journeys.join(nearest, on="plan")
        .with_columns(cycle=(pl.col("cycle") + pl.col("cycles_later")).cast(pl.Int32))
        .sort("cost_s", "journey")
        .unique(["service_date", "pattern_train", "cycle"], keep="first")
        .select("journey", "pattern_train", "cycle", "same_plan")
    )
    return (
        journeys.drop("cycle")
        .join(takers, on="journey", how="left", maintain_order="left")
        .with_columns(pl.col("same_plan").fill_null(False))
    )


class Resemblance:
    """Compares every plan with a train at once. Stations that no plan calls at are left out of it."""

    def __init__(self, plans: Plans) -> None:
        self._period_s = plans.period_s
        stations = dict.fromkeys(call.station for train in plans.trains for call in train.calls)
        self._columns = {station: column for column, station in enumerate(stations)}
        self._times_s, self._stops = self._as_rows(plans.trains)
        self._lines = np.array([train.line for train in plans.trains], dtype=np.str_)
        self._directions = np.array([train.direction for train in plans.trains], dtype=np.str_)

    def to(self, train: Train, tolerance_s: float, known_lines: set[str]) -> pl.DataFrame:
        """The plans that could take the train's slot, each with the cost of doing so."""
        times_s, stops = self._as_rows([train])
        later_s = self._times_s - times_s
        shared = np.isfinite(later_s).sum(axis=1)
        cycles_later = np.rint(np.nansum(later_s, axis=1) / np.maximum(shared, 1) / self._period_s)
        off_s = np.nansum(np.abs(later_s - cycles_later[:, None] * self._period_s), axis=1)
        off_s /= np.maximum(shared, 1)
        other_stops = (self._stops != stops).sum(axis=1)

        same_line = (self._lines == train.line) & bool(train.line)
        other_line = np.isin(self._lines, list(known_lines)) & (self._lines != train.line)
        similar_stops = np.where(other_line, other_stops == 0, 2 * other_stops <= stops.sum())
        near = (shared >= 2) & (off_s <= tolerance_s) & (self._directions == train.direction)
        return (
            pl.DataFrame(
                {
                    "cycles_later": cycles_later.astype(np.int32),
                    "cost_s": off_s + _COST_OF_ANOTHER_STOP_S * other_stops + other_line,
                    "same_plan": (off_s == 0) & (other_stops == 0),
                }
            )
            .with_row_index("plan")
            .filter(pl.Series(near & (same_line | similar_stops)))
            .with_columns(pattern_train=pl.lit(train.name))
        )

    def _as_rows(self, trains: Sequence[Train]) -> tuple[Floats, Mask]:
        """Per train, the arrival and departure at each station (NaN if none), and where it stops."""
        times_s = np.full((len(trains), len(self._columns), 2), np.nan)
        stops = np.zeros((len(trains), len(self._columns)), dtype=np.bool_)
        for row, train in enumerate(trains):
            for call in train.calls:
                if (column := self._columns.get(call.station)) is not None:
                    times_s[row, column] = (
                        np.nan if call is train.calls[0] else call.arrival_s,
                        np.nan if call is train.calls[-1] else call.departure_s,
                    )
                    stops[row, column] = call.stops
        return times_s.reshape(len(trains), -1), stops
