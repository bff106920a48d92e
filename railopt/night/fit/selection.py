"""Chooses the runs that the fit and the backtest use, and counts the rest."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import polars as pl

from railopt.config.base import iso_weekdays, span_s
from railopt.config.settings import Settings
from railopt.night.fit.slots import model_events, with_slots
from railopt.night.problem.model import Model
from railopt.notices import Notice

_EARLIEST_CREDIBLE_S = -900
_LOGGING_ERROR_S = 120
_MOST_RECOVERED_OF_A_RUN = 2 / 3
# A wrong time at a pass is wrong twice, as arrival and as departure; each sweep finds one.
_SWEEPS = 3
_MOST_LEFT_OUT = 0.4


class Exclusion(NamedTuple):
    """The recorded journeys of one part that the fit leaves out for one reason."""

    corridor: str
    direction: str
    reason: str  # cancelled, disrupted, unmeasured or unlike
    runs: int
    run_share: float
    delay_s: float  # summed over their arrivals at stops
    delay_share: float | None  # of that sum over all journeys
    measured_delay_share: float | None  # the same with the events' weights, as in the mean delay


@dataclass(frozen=True, eq=False)
class Selection:
    events: pl.DataFrame  # the arrivals and departures of the runs that are kept, in running order
    exclusions: tuple[Exclusion, ...]
    notices: tuple[Notice, ...]


def select_runs(model: Model, history: pl.DataFrame, settings: Settings) -> Selection:
    recorded = _events(_in_window(history.filter(pl.col("direction").is_in(model.directions)), settings))
    credible = _without_impossible_times(recorded)
    events = with_slots(model, credible).with_columns(reason=_reason_to_exclude(settings))
    ignored = credible["delay_s"].null_count() - recorded["delay_s"].null_count()
    notices = []
    if ignored:
        message = (
            f"{ignored} recorded time(s) are impossibly early or out of order, and count as not measured."
        )
        notices.append(Notice("impossible_times", message, "note"))
    if events.is_empty() and not history.is_empty():
        dates = history["service_date"]
        message = (
            f"The corridor has records from {dates.min()!s} to {dates.max()!s}, but none in this"
            " direction within the history's window, days and hours."
        )
        notices.append(Notice("empty_history", message))
    keys = ["pattern_train", "direction", "station", "kind"]
    weights = model_events(model).select(*keys, weight=pl.Series(model.network.events.weight))
    excluded = _excluded_runs(events.join(weights, on=keys, how="left", maintain_order="left"))
    notices += _many_left_out(excluded)
    exclusions = tuple(Exclusion(model.corridor, **row) for row in excluded.iter_rows(named=True))
    return Selection(events.filter(pl.col("reason").is_null()), exclusions, tuple(notices))


def _many_left_out(excluded: pl.DataFrame) -> Iterator[Notice]:
    """A wrong time zone or column shows as runs that are all disrupted or unmeasured."""
    for (direction,), reasons in excluded.group_by("direction", maintain_order=True):
        if (share := reasons["run_share"].sum()) > _MOST_LEFT_OUT:
            parts = ", ".join(
                f"{part:.0%} {reason}" for reason, part in reasons["reason", "run_share"].rows()
            )
            yield Notice(
                "many_runs_left_out",
                f"The fit leaves out {share:.0%} of the {direction} runs ({parts}), so it describes the rest"
                " alone. If that is unexpected, check the records' time zone and columns.",
            )


def _in_window(history: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    day = pl.col("service_date")
    if settings.history_from:
        history = history.filter(day >= settings.history_from)
    if settings.history_to:
        history = history.filter(day <= settings.history_to)
    if settings.history_length_days:
        history = history.filter(day.max() - day < timedelta(days=settings.history_length_days))
    start_s = pl.coalesce("planned_departure_s", "planned_arrival_s").min().over("journey")
    spans = map(span_s, settings.history_hours or settings.hours)
    return history.filter(
        day.dt.weekday().is_in(iso_weekdays(settings.history_days or settings.days)),
        pl.any_horizontal(start_s.is_between(from_s, to_s, closed="left") for from_s, to_s in spans),
    )


def _events(history: pl.DataFrame) -> pl.DataFrame:
    """A row per planned arrival and departure, from the first departure to the last arrival."""
    calls = history.with_row_index("call").with_columns(pl.col("cancelled").any().over("journey"))
    journey = pl.col("journey")
    inside = {"arrival": journey == journey.shift(1), "departure": journey == journey.shift(-1)}
    return (
        pl.concat(
            calls.filter(is_inside).select(
                pl.exclude("^(planned|actual)_.*$", "train"),
                kind=pl.lit(kind),
                planned_s=pl.col(f"planned_{kind}_s").cast(pl.Int64),
                delay_s=pl.col(f"actual_{kind}_s").cast(pl.Int64) - pl.col(f"planned_{kind}_s"),
            )
            for kind, is_inside in inside.items()
        )
        .drop_nulls("planned_s")
        .sort("call", maintain_order=True)
    )


def _without_impossible_times(events: pl.DataFrame) -> pl.DataFrame:
    """Where a train makes up more time than it can, blank the time that lies further from its usual delay."""
    delay_s = pl.col("delay_s")
    measured = (
        events.select("journey", "call", "planned_s", "delay_s")
        .with_row_index("row")
        .filter(delay_s >= _EARLIEST_CREDIBLE_S)
        .with_columns(oddness_s=(delay_s - delay_s.median().over("journey").clip(0)).abs())
    )
    recoverable = pl.when(pl.col("call").diff() == 0).then(1.0).otherwise(_MOST_RECOVERED_OF_A_RUN)
    too_fast = (pl.col("journey").diff() == 0) & (
        -delay_s.diff() > recoverable * pl.col("planned_s").diff() + _LOGGING_ERROR_S
    )
    end_is_odder = pl.col("oddness_s").diff() > 0
    wrong = (too_fast & end_is_odder).fill_null(False) | (too_fast & ~end_is_odder).shift(-1).fill_null(False)
    for _ in range(_SWEEPS):
        measured = measured.filter(~wrong)
    credible = pl.repeat(False, len(events), eager=True).scatter(measured["row"], True)
    return events.with_columns(pl.when(credible).then(delay_s).alias("delay_s"))


def _reason_to_exclude(settings: Settings) -> pl.Expr:
    worst_s = pl.col("delay_s").max().over("journey")
    return (
        pl.when("cancelled")
        .then(pl.lit("cancelled"))
        .when(worst_s > settings.disruption_s)
        .then(pl.lit("disrupted"))
        .when(worst_s.is_null())
        .then(pl.lit("unmeasured"))
        .when(pl.col("pattern_train").is_null())
        .then(pl.lit("unlike"))
    )


def _excluded_runs(events: pl.DataFrame) -> pl.DataFrame:
    at_stop = (pl.col("kind") == "arrival") & pl.col("stops")
    runs, delay_s = pl.col("runs"), pl.col("delay_s")
    return (
        events.group_by("direction", "reason")
        .agg(
            runs=pl.col("journey").n_unique(),
            delay_s=delay_s.clip(0).filter(at_stop).sum(),
            measured_delay_share=(delay_s.clip(0) * pl.col("weight")).sum(),
        )
        .with_columns(
            delay_s.cast(pl.Float64),
            run_share=runs / runs.sum().over("direction"),
            delay_share=(delay_s / delay_s.sum().over("direction")).fill_nan(None),
            measured_delay_share=(
                pl.col("measured_delay_share") / pl.sum("measured_delay_share").over("direction")
            ).fill_nan(None),
        )
        .drop_nulls("reason")
        .sort("direction", "reason")
    )
