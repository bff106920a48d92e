"""Chooses the runs that the fit and the backtest use, and counts the rest."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from railopt.config.base import iso_weekdays, span_s
from railopt.config.settings import Settings
from railopt.maths.model.network import Floats
from railopt.night.fit.chains import Chains
from railopt.night.problem.matching import History
from railopt.night.problem.model import Model
from railopt.notices import Notice

_EARLIEST_CREDIBLE_S = -900
_LOGGING_ERROR_S = 120
_MOST_RECOVERED_OF_A_RUN = 2 / 3
# A wrong time at a pass is wrong twice, as arrival and as departure; each sweep finds one.
_SWEEPS = 3
_MOST_LEFT_OUT = 0.4
# On a loop a train comes to one station twice. The count is the same all along a way.
_VISIT = pl.col("call").rank("dense").over("way", "station", "kind").cast(pl.Int64) - 1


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


def select_runs(model: Model, history: History, settings: Settings) -> Selection:
    recorded = _events(_in_window(history.calls, settings))
    credible = _without_impossible_times(recorded)
    first_parts = history.parts.group_by("way").agg(pl.min("part"))
    events = (
        credible.with_columns(reason=_reason_to_exclude(settings), visit=_VISIT)
        .join(
            _model_events(model), on=["host", "station", "kind", "visit"], how="left", maintain_order="left"
        )
        .join(first_parts, on="way", maintain_order="left")
    )
    ignored = credible["delay_s"].null_count() - recorded["delay_s"].null_count()
    notices = []
    if ignored:
        message = (
            f"{ignored} recorded time(s) are impossibly early or out of order, and count as not measured."
        )
        notices.append(Notice("impossible_times", message, "note"))
    if events.is_empty() and not history.calls.is_empty():
        dates = history.calls["service_date"]
        message = (
            f"The corridor has records from {dates.min()!s} to {dates.max()!s}, but none in this"
            " direction within the history's window, days and hours."
        )
        notices.append(Notice("empty_history", message))
    exclusions = tuple(_exclusions(model, events, history.parts))
    notices += _many_left_out(exclusions)
    return Selection(events.filter(pl.col("reason").is_null()), exclusions, tuple(notices))


def _model_events(model: Model) -> pl.DataFrame:
    events, chains = model.network.events, Chains.of(model)
    columns = {
        "host": chains.first_events[chains.train],
        "station": events.station,
        "kind": events.kind,
        "host_stops": model.stops,
        "reference_s": events.time_s,
        "weight": events.weight,
    }
    visit = pl.int_range(pl.len()).over("host", "station", "kind")
    return pl.DataFrame(columns).with_row_index("event").with_columns(visit=visit)


def _many_left_out(exclusions: Sequence[Exclusion]) -> Iterator[Notice]:
    """A wrong time zone or column shows as runs that are all disrupted or unmeasured."""
    for (corridor, direction), grouped in groupby(exclusions, key=lambda each: each[:2]):
        own = list(grouped)
        if (share := sum(each.run_share for each in own)) > _MOST_LEFT_OUT:
            reasons = ", ".join(f"{each.run_share:.0%} {each.reason}" for each in own)
            yield Notice(
                "many_runs_left_out",
                f"The fit leaves out {share:.0%} of the {direction} runs "
                f"({reasons}), so it describes the rest alone. If that is unexpected, check the records' "
                "time zone and columns.",
                part=(corridor, direction),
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
    calls = history.with_row_index("listed").with_columns(pl.col("cancelled").any().over("journey"))
    journey = pl.col("journey")
    inside = {"arrival": journey == journey.shift(1), "departure": journey == journey.shift(-1)}
    return (
        pl.concat(
            calls.filter(is_inside).select(
                pl.exclude("^(planned|actual)_.*$", "line", "guest"),
                kind=pl.lit(kind),
                planned_s=pl.col(f"planned_{kind}_s").cast(pl.Int64),
                delay_s=pl.col(f"actual_{kind}_s").cast(pl.Int64) - pl.col(f"planned_{kind}_s"),
            )
            for kind, is_inside in inside.items()
        )
        .drop_nulls("planned_s")
        .sort("listed", maintain_order=True)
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
        .when(pl.col("host").is_null())
        .then(pl.lit("unlike"))
    )


def _exclusions(model: Model, events: pl.DataFrame, parts: pl.DataFrame) -> Iterator[Exclusion]:
    delay_s, at_stop = pl.col("delay_s").clip(0), (pl.col("kind") == "arrival") & pl.col("stops")
    # A journey with no train has no weights, and would be measured like most.
    weight = pl.col("weight").fill_null(pl.col("weight").mean().over("station", "kind")).fill_null(0)
    sums = (
        events.with_columns(weight)
        .group_by("way", "call", "kind", "reason")
        .agg(
            runs=pl.len(),
            delay_s=delay_s.filter(at_stop).sum(),
            weighted_s=(delay_s * pl.col("weight")).sum(),
        )
        .join(parts, on=["way", "call", "kind"])
        .sort("part", "way", "call", "kind", "reason")
        .group_by("part", "way", "reason", maintain_order=True)
        .agg(pl.max("runs"), pl.sum("delay_s", "weighted_s"))
        .rows()
    )
    totals: defaultdict[tuple[int, str | None], Floats] = defaultdict(lambda: np.zeros(3))
    for part, _, reason, *figures in sums:
        for key in {(part, None), (part, reason)}:
            totals[key] += figures
    for part, reason in sorted(key for key in totals if key[1]):
        own, whole = totals[part, reason].tolist(), totals[part, None].tolist()
        shares = [each / total if total else None for each, total in zip(own, whole, strict=True)]
        place = model.parts[part]
        yield Exclusion(
            place.corridor, place.direction, str(reason), int(own[0]), own[0] / whole[0], own[1], *shares[1:]
        )
