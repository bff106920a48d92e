"""GTFS Schedule: the trains of a feed, their stations and their dates."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from railopt.errors import InputError, some
from railopt.files.rows import Rows
from railopt.ingest.schema import Timetable
from railopt.ingest.timetables.calls import planned_calls
from railopt.ingest.timetables.gtfs_calendar import read_calendar
from railopt.ingest.timetables.gtfs_feed import Feed, open_feed
from railopt.ingest.timetables.gtfs_stop_times import read_visits, with_frequency_runs
from railopt.notices import Notice

# The basic route types and, from 100 up, the extended ones.
RAILWAY_TYPES = (2, *range(100, 118), 300)
METRO_TYPES = (1, 12, *range(400, 406), 500, 600)
_MODES = {
    "railway": RAILWAY_TYPES,
    "metro": METRO_TYPES,
    "tram": (0, 5, *range(900, 907)),
    "bus": (3, 11, *range(200, 210), *range(700, 717), 800),
    "ferry": (4, 1000, 1200),
}


def read_gtfs(path: Path, route_types: Collection[int] | None = None) -> Timetable:
    return read_feed(open_feed(path), route_types)[0]


def read_feed(feed: Feed, route_types: Collection[int] | None) -> tuple[Timetable, pl.DataFrame]:
    """Also return each train's visits, with the `trip_id` and `stop_sequence` that they have in the feed."""
    trips, stops = _trips(feed, route_types), _stops(feed)
    visits = with_frequency_runs(feed, read_visits(feed, trips, stops.select("stop_id", "station").unique()))
    wanted = trips.filter("is_wanted").select("line", "service", trip_id="train")
    visits = visits.join(wanted, on="trip_id", maintain_order="left")
    calendar = read_calendar(feed, wanted["service"].unique())
    _report_idle_trips(feed, wanted, visits, calendar)
    calls = planned_calls(visits.with_columns(min_run_s=None, min_dwell_s=pl.lit(None, pl.Float64)))
    names = _station_names(stops, visits)
    return Timetable(feed.path, "gtfs", calls, calendar, names, tuple(feed.notices)), visits


def _trips(feed: Feed, route_types: Collection[int] | None) -> pl.DataFrame:
    """Every trip, with its line and whether it is of a wanted route type."""
    routes = feed.rows("routes.txt", ("route_id", "route_type"), ("route_short_name", "route_long_name"))
    lines = routes.frame.select(pl.coalesce("route_short_name", "route_long_name", "route_id")).to_series()
    rows = feed.rows("trips.txt", ("route_id", "service_id", "trip_id"))
    rows.filled("route_id")
    route = rows.positions("route_id", routes.unique("route_id"), "routes.txt")
    route_type = routes.integers("route_type").gather(route)
    return rows.frame.select(
        train=rows.unique("trip_id"),
        service=rows.filled("service_id"),
        line=lines.gather(route),
        is_wanted=_is_wanted(feed, rows, route_type, route_types),
    )


def _is_wanted(feed: Feed, trips: Rows, route_type: pl.Series, chosen: Collection[int] | None) -> pl.Series:
    if trips.frame.is_empty():
        raise InputError(f"{trips.name}: has no trips.")
    # A metro beside a railway shares station names but no tracks, so the two are never mixed unasked.
    wanted = chosen or (RAILWAY_TYPES if route_type.is_in(RAILWAY_TYPES).any() else METRO_TYPES)
    is_wanted = route_type.is_in(list(wanted))
    counts = route_type.filter(~is_wanted).value_counts().sort("route_type")
    others = some(f"{count:,} of route type {code} ({_mode(code)})" for code, count in counts.iter_rows())
    if not is_wanted.any():
        kind = f"trips of route type {some(chosen)}" if chosen else "trains"
        raise InputError(
            f"{feed.path}: has no {kind}. Its trips are {others}. "
            f"To read those, set `route_types = {counts['route_type'].to_list()}` in [[timetables]]."
        )
    if others:
        message = f"{feed.path}: these trips are not read unless `route_types` names them: {others}."
        feed.notices.append(Notice("other_route_types", message, "note"))
    return is_wanted


def _mode(route_type: int) -> str:
    return next((mode for mode, codes in _MODES.items() if route_type in codes), "other")


def _stops(feed: Feed) -> pl.DataFrame:
    rows = feed.rows("stops.txt", ("stop_id",), ("stop_name", "stop_code", "parent_station"))
    rows = rows.with_columns(station=rows.text("parent_station").fill_null(rows.filled("stop_id")))
    rows.refuse(
        pl.col("station") != pl.col("station").first().over("stop_id"),
        "stop_id {stop_id!r} is on an earlier line too, with another parent_station.",
    )
    return rows.frame


def _station_names(stops: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """The names, codes and ids of the stations served and of their platforms; a station's own name first."""
    is_own = pl.col("stop_id") == pl.col("station")
    served = stops.filter(
        pl.col("station").is_in(visits["station"].unique().implode()),
        is_own | pl.col("stop_id").is_in(visits["stop_id"].unique().implode()),
    ).sort(~is_own, maintain_order=True)
    names = pl.concat(
        served.select("station", name=column) for column in ("stop_name", "stop_code", "stop_id")
    )
    return names.drop_nulls().unique(maintain_order=True).sort("station", maintain_order=True)


def _report_idle_trips(feed: Feed, trips: pl.DataFrame, visits: pl.DataFrame, calendar: pl.DataFrame) -> None:
    if calendar.is_empty():
        raise InputError(f"{feed.path}: its calendar gives none of its trains a date.")
    idle = {
        "have no usable stop times": trips.join(visits.select("trip_id"), on="trip_id", how="anti"),
        "run on no date": trips.join(calendar.select("service"), on="service", how="anti"),
    }
    for cause, found in idle.items():
        if found.height:
            message = f"{feed.path}: these trips {cause}: {some(found['trip_id'].sort())}."
            feed.notices.append(Notice("idle_trips", message))
