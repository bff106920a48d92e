"""The kept runs, laid out on the events of the planned day."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railopt.maths.model.network import Floats, Indices, Mask
from railopt.night.fit.chains import Chains
from railopt.night.fit.headways import find_hindrance
from railopt.night.fit.pacing import unpaced_runs
from railopt.night.fit.resolution import with_resolution
from railopt.night.problem.model import Model

# Runs that find their train taken go into spare rows, up to this many per day.
_SPARE_ROWS = 3
# A row costs as much empty as full. So beyond this many cells, a spare one needs this share of a day's runs.
_MOST_CELLS, _LEAST_FILLED = 2_000_000, 0.1
_SAME_TIME_S = 60


@dataclass(frozen=True, eq=False)
class Log:
    """A row per recorded day, in time order, and a column per event unless noted.

    A time counts from its event's time in the reference timetable. So it is the delay of a run that was
    planned like the reference, and the difference of two is a duration less its planned value.
    """

    day: Indices  # per row, from 1970
    spare: Mask  # per row: it holds runs that inform the fit but found their train taken
    present: Mask  # a recorded journey stands for this train
    same_plan: Mask
    planned_s: Floats
    floor_s: Floats  # what a train with time in hand waits for: as a rule the plan; -inf if nothing
    logged_s: Floats  # NaN where not measured
    resolution_s: Floats
    earliest_s: Floats  # the true time lies between this and `resolution_s` later
    comparable: Mask  # the run's process into this event is the same process as the train's
    held_until_s: Floats  # when the trains ahead let the event happen; -inf if unknown
    relief_s: Floats  # a column per link between trains: by how much the recorded trains undercut it

    @property
    def days(self) -> Indices:
        return np.unique(self.day)

    @property
    def delay_s(self) -> Floats:
        """The logged delay, with early running as 0."""
        delay_s: Floats = np.maximum(self.logged_s - self.planned_s, 0)
        return delay_s

    @property
    def release_s(self) -> Floats:
        """The time before which the event was not free to happen."""
        release_s: Floats = np.maximum(self.floor_s, self.held_until_s)
        return release_s

    def rows(self, chosen: Mask | Indices | slice) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)})

    def on_days(self, days: Indices) -> Self:
        """Successive days are not copied."""
        rows = np.flatnonzero(np.isin(self.day, days))
        return self.rows(slice(rows[0], rows[-1] + 1) if len(rows) and np.ptp(rows) < len(rows) else rows)


def build_log(
    model: Model, chains: Chains, events: pl.DataFrame, rounds_down: bool, coarseness_s: Mapping[date, int]
) -> Log:
    cells = _cells(with_resolution(events, coarseness_s), len(chains.kind))
    rows = cells.select("row", "day", "layer").unique("row").sort("row")
    day, layer = (rows[name].to_numpy().astype(np.int64) for name in ("day", "layer"))
    position = cells["row"].to_numpy(), cells["event"].to_numpy()

    def spread(column: str, empty: float | bool) -> NDArray[Any]:
        matrix = np.full((len(rows), len(chains.kind)), empty)
        matrix[position] = cells[column].to_numpy()
        return matrix

    listed_s = spread("plan_offset_s", np.nan)
    planned_s = _along_trains(listed_s, chains)
    logged_s = listed_s + spread("delay_s", np.nan)
    resolution_s = spread("resolution_s", 1.0)
    earliest_s = logged_s - np.where(rounds_down & spread("is_rounded", False), 0, resolution_s / 2)
    present = chains.anywhere_along(~np.isnan(listed_s))
    comparable = _comparable(chains, present, planned_s, spread("after_other_call", False))
    unpaced = unpaced_runs(
        model.network, chains, np.where(comparable, earliest_s - planned_s, np.nan), resolution_s
    )
    hindrance = find_hindrance(model.network, chains, layer > 0, present, logged_s)
    unseen_floor_s = np.maximum(planned_s, hindrance.held_until_s)
    return Log(
        day=day,
        spare=layer > 0,
        present=present,
        same_plan=spread("same_plan", False),
        planned_s=planned_s,
        floor_s=np.where(np.isnan(logged_s), unseen_floor_s, np.where(unpaced, -np.inf, planned_s)),
        logged_s=logged_s,
        resolution_s=resolution_s,
        earliest_s=earliest_s,
        comparable=comparable,
        held_until_s=hindrance.held_until_s,
        relief_s=hindrance.relief_s,
    )


def _cells(events: pl.DataFrame, columns: int) -> pl.DataFrame:
    """The recorded events that their train has too, each with its row and column."""
    is_affordable = (pl.col("layer") + 1) * columns * pl.col("service_date").n_unique() <= _MOST_CELLS
    is_filled = pl.len().over("layer") >= _LEAST_FILLED * (pl.col("layer") == 0).sum()
    runs = (
        events.filter(pl.col("journey").is_first_distinct())
        .sort("cost", "planned_s", "journey")
        .with_columns(layer=pl.int_range(pl.len()).over("service_date", "host"))
        .filter(pl.col("layer") <= _SPARE_ROWS, is_affordable | is_filled)
        .with_columns(day=pl.col("service_date").to_physical())
        .select("journey", "day", "layer", row=pl.struct("day", "layer").rank("dense") - 1)
    )
    other_call = pl.col("stops") != pl.col("host_stops").fill_null(False)
    return (
        events.join(runs, on="journey", maintain_order="left")
        .with_columns(other_call=other_call, other_calls=other_call.cum_sum())
        .drop_nulls("event")
        .with_columns(
            plan_offset_s=pl.col("planned_s") - pl.col("reference_s"),
            after_other_call=pl.when(pl.col("journey").diff() == 0)
            .then((pl.col("other_calls").diff() > 0) | pl.col("other_call").shift())
            .otherwise(True),
        )
    )


def _along_trains(times_s: Floats, chains: Chains) -> Floats:
    """Fill each gap from the train's previous event, or with 0 where there is none."""
    known = np.where(~np.isnan(times_s) | chains.is_first, np.arange(times_s.shape[1]), 0)
    return np.nan_to_num(np.take_along_axis(times_s, np.maximum.accumulate(known, axis=1), axis=1))


def _comparable(chains: Chains, present: Mask, planned_s: Floats, after_other_call: Mask) -> Mask:
    """Where a run stopped as its train does, and was given a similar time."""
    longer_s = np.diff(planned_s, axis=1, prepend=0)
    # If most runs seem to stop otherwise yet keep the same times, the sources only differ on what a stop is.
    in_name_only = after_other_call & (np.abs(longer_s) < _SAME_TIME_S)
    in_name_only &= 2 * chains.over_slots(in_name_only.sum(axis=0)) > chains.over_slots(present.sum(axis=0))
    # A shorter stop shows the time that a dwell needs all the better.
    similar = np.where(chains.kind == "dwell", longer_s, np.abs(longer_s)) <= chains.allowed_change_s()
    comparable: Mask = chains.is_first | (similar & (in_name_only | ~after_other_call))
    return comparable
