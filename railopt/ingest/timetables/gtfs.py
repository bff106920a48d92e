"""GTFS Schedule: the trains of a feed, their stations and their dates."""

from collections.abc import Collection
from zoneinfo import available_timezones

import polars as pl

from railopt.errors import InputError, some
from railopt.files.rows import Rows
from railopt.ingest.schema import UNSTATED, Timetable
from railopt.ingest.timetables.buses import replacement_buses
from railopt.ingest.timetables.calls import planned_calls
from railopt.ingest.timetables.gtfs_calendar import read_calendar
from railopt.ingest.timetables.gtfs_feed import Feed, references
from railopt.ingest.timetables.gtfs_stop_times import read_stop_times, sound_visits, with_frequency_runs
from railopt.ingest.timetables.gtfs_transfers import (
    couples_or_splits,
    read_transfers,
    transfer_links,
    with_linked,
)
from railopt.notices import Notice

# The basic route types and, from 100 up, the extended ones.
RAILWAY_TYPES = (2, *range(100, 118), 300)
METRO_TYPES = (1, 12, *range(400, 406), 500, 600)
_REPLACEMENT_BUS = 714
_MODES = {
    "railway": RAILWAY_TYPES,
    "metro": METRO_TYPES,
    "tram": (0, 5, *range(900, 907)),
    "bus": (3, 11, *range(200, 210), *range(700, 717), 800),
    "ferry": (4, 1000, 1200),
}


def read_feed(feed: Feed, route_types: Collection[int] | None) -> tuple[Timetable, pl.DataFrame]:
    """Also return each train's visits, with the `trip_id` and `stop_sequence` that they have in the feed."""
    trips, stops = read_trips(feed, route_types), read_stops(feed)
    transfers = read_transfers(feed, pl.concat([stops["stop_id"], trips["route_id"], trips["train"]]))
    rows = read_stop_times(feed, *with_linked(transfers, trips, stops))
    if _REPLACEMENT_BUS not in (route_types or ()):
        trips = _without_buses(feed, trips, stops, rows)
    wanted = trips.filter("is_wanted").select("line", "service", "block", trip_id="train")
    is_train = pl.col("train").is_in(wanted["trip_id"].implode())
    visits = with_frequency_runs(feed, sound_visits(feed, rows.filter(is_train)))
    visits = visits.join(wanted, on="trip_id", maintain_order="left")
    calendar = read_calendar(feed, wanted["service"].unique())
    _report_idle_trips(feed, wanted, visits, calendar)
    links, outside_links = transfer_links(feed, transfers, trips, stops, visits, rows.filter(~is_train))
    calls = visits.with_columns(
        **{column: UNSTATED[column] for column in ("min_run_s", "min_dwell_s")},
        keeps_dwell=couples_or_splits(links, visits, calendar),
        block=pl.when(pl.col("train") == pl.col("trip_id")).then("block"),
        passes=False,
    )
    names, places, timezone = _station_names(stops, visits), _places(stops, visits), read_timezone(feed)
    timetable = Timetable(
        *(feed.path, "gtfs", planned_calls(calls), calendar, names, tuple(feed.notices)),
        links=links,
        places=places,
        outside_links=outside_links,
        timezone=timezone,
    )
    return timetable, visits


def read_timezone(feed: Feed) -> str | None:
    """The zone of every time in the feed. A stop's own `stop_timezone` has no bearing on them."""
    if not feed.has("agency.txt"):
        return None
    try:
        rows = feed.all_rows("agency.txt", ("agency_timezone",))
    except InputError as error:
        feed.notices.append(Notice("feed_timezone", f"{error} The feed's time zone is not known."))
        return None
    known = {zone.casefold(): zone for zone in available_timezones()}
    stated = rows.text("agency_timezone").drop_nulls().unique(maintain_order=True)
    zones = list(dict.fromkeys(known.get(zone.casefold()) for zone in stated))
    if len(zones) != 1 or None in zones:
        cause = f"agency_timezone should be one zone such as Europe/Berlin, but is {some(stated) or 'empty'}"
        feed.notices.append(Notice("feed_timezone", f"{rows.name}: {cause}."))
    return next(filter(None, zones), None)


def read_trips(feed: Feed, route_types: Collection[int] | None) -> pl.DataFrame:
    """Every trip, with its line and whether it is of a wanted route type."""
    routes = feed.rows("routes.txt", ("route_id", "route_type"), ("route_short_name", "route_long_name"))
    lines = routes.frame.select(pl.coalesce("route_short_name", "route_long_name", "route_id")).to_series()
    optional = ("block_id", "trip_headsign", "trip_short_name", "direction_id")
    rows = feed.rows("trips.txt", ("route_id", "service_id", "trip_id"), optional)
    rows.filled("route_id")
    route = rows.positions("route_id", routes.unique("route_id"), "routes.txt")
    route_type = routes.integers("route_type").gather(route)
    return rows.frame.select(
        "route_id",
        "trip_headsign",
        "trip_short_name",
        "direction_id",
        *(routes.frame[name].gather(route) for name in ("route_short_name", "route_long_name")),
        train=rows.unique("trip_id"),
        service=rows.filled("service_id"),
        line=lines.gather(route),
        block=rows.text("block_id"),
        is_on_rails=route_type.is_in([*RAILWAY_TYPES, *METRO_TYPES, *_MODES["tram"]]),
        is_wanted=_is_wanted(feed, rows, route_type, route_types),
    )


def _without_buses(feed: Feed, trips: pl.DataFrame, stops: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    buses = replacement_buses(trips.filter("is_wanted", "is_on_rails"), stops, rows)
    if buses.is_empty():
        return trips
    trips = trips.with_columns(pl.col("is_wanted") & ~pl.col("train").is_in(buses.implode()))
    message = (
        f"{feed.path}: by their names or stops, {len(buses):,} trips on rail routes are replacement buses, "
        f"and are not read as trains: {some(buses)}. If they are trains, add {_REPLACEMENT_BUS} to "
        "`route_types`."
    )
    if not trips["is_wanted"].any():
        raise InputError(message)
    feed.notices.append(Notice("replacement_buses", message))
    return trips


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


def read_stops(feed: Feed) -> pl.DataFrame:
    """Every row of stops.txt, with its `station`."""
    optional = ("stop_name", "stop_code", "parent_station", "platform_code", "stop_lat", "stop_lon")
    rows = feed.rows("stops.txt", ("stop_id",), optional)
    ids = rows.filled("stop_id")
    rows = rows.with_columns(station=references(rows, "parent_station", ids).fill_null(ids))
    rows.refuse(
        pl.col("station") != pl.col("station").first().over("stop_id"),
        "stop_id {stop_id!r} is on an earlier line too, with another parent_station.",
    )
    return rows.frame


def _places(stops: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """A station's own position, else that of its first platform. Publishers write 0, 0 for none."""
    lat, lon = (
        pl.col(name).str.replace(",", ".").cast(pl.Float64, strict=False) for name in ("stop_lat", "stop_lon")
    )
    placed = stops.filter(
        pl.col("station").is_in(visits["station"].unique().implode()),
        (lat.abs() <= 90) & (lon.abs() <= 180) & ((lat != 0) | (lon != 0)),
    ).sort("station", pl.col("stop_id") != pl.col("station"), maintain_order=True)
    return placed.select("station", lat=lat, lon=lon).unique("station", keep="first", maintain_order=True)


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
