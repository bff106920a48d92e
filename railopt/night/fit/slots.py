"""Finds a place in the cycle for runs that were planned at other times than today's trains."""

import polars as pl

from railopt.night.problem.model import Model


def model_events(model: Model) -> pl.DataFrame:
    events = model.network.events
    return pl.DataFrame(
        {
            "pattern_train": events.train,
            "direction": model.direction,
            "station": events.station,
            "kind": events.kind,
            "pattern_line": events.line,
            "pattern_stops": model.stops,
            "reference_s": events.time_s,
        }
    ).with_row_index("event")


def with_slots(model: Model, events: pl.DataFrame) -> pl.DataFrame:
    """Lend each run without a slot, marked `guest`, to the train that it most resembles, if any does."""
    events = events.with_columns(guest=pl.col("pattern_train").is_null())
    hosts = _hosts(model, events.filter("guest"))
    return events.join(hosts, on="journey", how="left", maintain_order="left").select(
        pl.exclude("pattern_train", "cycle", "host", "host_cycle"),
        pl.coalesce("pattern_train", "host"),
        pl.coalesce("cycle", "host_cycle"),
    )


def _hosts(model: Model, guests: pl.DataFrame) -> pl.DataFrame:
    """Per guest, the train with its line, then with most of its calls, then nearest in time."""
    guests = guests.with_columns(
        pl.col("planned_s") - pl.col("planned_s").first().over("journey"), start_s="planned_s"
    )
    call = pl.struct("direction", "line", "station", "kind", "stops", "planned_s").hash() // 2**16
    journeys = guests.group_by("journey").agg(pl.col("start_s").first(), plan=call.sum())
    examples = journeys.group_by("plan").agg(pl.col("journey").min())
    cycles_later = (pl.col("start_s") + pl.col("later_s")) / model.network.period_s
    return (
        journeys.join(_likenesses(model, guests.join(examples, on="journey")), on="plan")
        .with_columns(
            host_cycle=cycles_later.round().cast(pl.Int32), off=(cycles_later - cycles_later.round()).abs()
        )
        .sort("other_line", "unshared", "off", "host")
        .unique("journey", keep="first")
        .select("journey", "host", "host_cycle")
    )


def _likenesses(model: Model, plans: pl.DataFrame) -> pl.DataFrame:
    """Each plan beside each train that has at least half of its own events in common with it."""
    trains = model_events(model).select(
        pl.exclude("pattern_train", "pattern_stops"),
        host="pattern_train",
        stops="pattern_stops",
        length=pl.len().over("pattern_train"),
    )
    return (
        plans.join(trains, on=["direction", "station", "kind", "stops"])
        .group_by("plan", "host")
        .agg(
            unshared=1 - pl.len() / pl.col("length").first(),
            other_line=pl.col("line").ne_missing(pl.col("pattern_line")).all(),
            later_s=(pl.col("planned_s") - pl.col("reference_s")).median(),
            shared=pl.len(),
        )
        .filter(pl.col("unshared") <= 0.5, pl.col("shared") >= 2)
    )
