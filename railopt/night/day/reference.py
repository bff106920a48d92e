"""The calls of a separate timetable on a corridor."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from railopt.errors import some
from railopt.ingest.schema import Timetable
from railopt.night.day.detours import with_detours
from railopt.night.day.route import Route
from railopt.notices import Notice


def corridor_calls(timetable: Timetable, labels: Mapping[str, str], route: Route) -> pl.DataFrame:
    """The timed calls at the corridor's stations, under their labels, of trains that have at least two.

    The minimum running time then spans any other calls in between.
    """
    arrival_s, departure_s = pl.col("planned_arrival_s"), pl.col("planned_departure_s")
    listed = pl.col("station").is_in(list(labels))
    kept = listed & pl.coalesce(arrival_s, departure_s).is_not_null()
    shortest_dwell_s = pl.when(kept).then(0).otherwise(pl.coalesce("min_dwell_s", departure_s - arrival_s, 0))
    shortest_s = pl.col("min_run_s") + shortest_dwell_s
    calls = (
        timetable.calls.filter(kept.sum().over("train") >= 2)
        .with_columns(stretch=kept.cum_sum() - kept.cast(pl.UInt32), kept=kept)
        .group_by("train", "stretch", maintain_order=True)
        .agg(
            pl.exclude("min_run_s").last(),
            min_run_s=pl.when(~shortest_s.has_nulls()).then(shortest_s.sum()),
            via=pl.col("station").filter(~listed),
        )
        .filter("kept")
        .drop("stretch", "kept")
        .with_columns(pl.col("station").replace_strict(labels, return_dtype=pl.String))
    )
    return with_detours(calls, route)


def blank_stop_notices(timetable: Timetable, labels: Mapping[str, str]) -> Iterator[Notice]:
    is_blank = pl.col("stops") & pl.coalesce("planned_arrival_s", "planned_departure_s").is_null()
    blank = timetable.calls.filter(is_blank, pl.col("station").is_in(list(labels)))
    if not blank.is_empty():
        stations = some(dict.fromkeys(labels[station] for station in blank["station"]))
        message = (
            f"{timetable.path.name} gives no time for {len(blank):,} stops at {stations}. Their times are "
            "interpolated for headways, but are neither measured nor proposed."
        )
        yield Notice("blank_times", message, "note")


def trains_per_day(calls: pl.DataFrame, calendar: pl.DataFrame) -> dict[date, int]:
    per_service = calls.group_by("service").agg(trains=pl.col("train").n_unique())
    return dict(
        calendar.join(per_service, on="service").group_by("service_date").agg(pl.sum("trains")).iter_rows()
    )


def calls_on(days: list[date], calls: pl.DataFrame, calendar: pl.DataFrame | None) -> pl.DataFrame:
    """Repeat the calls for each of the days on which they run; with no calendar, that is every day."""
    if calendar is None:
        return calls.join(pl.DataFrame({"service_date": days}), how="cross")
    return calls.join(calendar.filter(pl.col("service_date").is_in(days)).unique(), on="service")
