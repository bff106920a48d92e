"""transfers.txt, as links between trains and as limits set by the trips that are not read.

A link names trains, lines and stations. A promise that these cannot express (it holds at one platform, for
the runs of a frequency-based trip, or with a bus) is spelt out: each arrival with the departure after it.
"""

from dataclasses import replace

import polars as pl

from railopt.errors import InputError
from railopt.files.table import LINE_NUMBER
from railopt.ingest.schema import LINKS, OUTSIDE_LINKS
from railopt.ingest.timetables.calls import ARRIVAL, DEPARTURE, IS_FIRST, IS_LAST
from railopt.ingest.timetables.gtfs_calendar import read_calendar
from railopt.ingest.timetables.gtfs_feed import Feed, references
from railopt.notices import Notice

_KINDS = {1: "timed", 2: "minimum", 4: "through", 5: "turnaround"}
_ENDS = ("from", "to")
_IDS = [f"{end}_{thing}_id" for end in _ENDS for thing in ("stop", "route", "trip")]
# A departure later than this after an arrival is no connection of it, unless the feed names both trips.
_LONGEST_CHANGE_S = 1800

_IS_ONE_VEHICLE = pl.col("kind").is_in(["through", "turnaround"])
_NAMES_TRIPS = pl.col("from_trip_id").is_not_null() & pl.col("to_trip_id").is_not_null()
# A minimum that names no trips says how long a walk takes, and promises no connection.
_IS_PROMISE = (pl.col("kind") != "minimum") | _NAMES_TRIPS


def read_transfers(feed: Feed, known_ids: pl.Series) -> pl.DataFrame:
    """The rows that bind the timetable. Recommended and impossible transfers do not."""
    schema = {**dict.fromkeys((*_IDS, "kind"), pl.String), "min_s": pl.Float64, LINE_NUMBER: pl.Int64}
    if not feed.has("transfers.txt"):
        return pl.DataFrame(schema=schema)
    try:
        rows = feed.rows("transfers.txt", ("transfer_type",), (*_IDS, "min_transfer_time"))
        kind = rows.integers("transfer_type", empty=0).replace_strict(_KINDS, default=None)
        min_s = rows.numbers("min_transfer_time", empty=-1).replace(-1, None).clip(0)
    except InputError as error:
        feed.notices.append(Notice("unread_transfers", f"{error} No transfer of this file is kept."))
        return pl.DataFrame(schema=schema)
    ids = (references(rows, column, known_ids) for column in _IDS)
    transfers = rows.frame.select(*ids, LINE_NUMBER, kind=kind, min_s=min_s)
    transfers = transfers.drop_nulls("kind").cast(pl.Schema(schema))
    is_dangling = pl.any_horizontal(~pl.col(_IDS).is_in(known_ids.implode()).fill_null(True))
    if (lost := transfers.filter(is_dangling, _NAMES_TRIPS)).height:
        message = (
            f"{rows.name}, line {lost[LINE_NUMBER][0]}: links two trips, but names an id that is not in the "
            f"feed. Rows like it: {lost.height:,}. They may not be kept."
        )
        feed.notices.append(Notice("unknown_transfers", message))
    return transfers


def with_linked(
    transfers: pl.DataFrame, trips: pl.DataFrame, stops: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Mark as `is_linked` the trips and stops whose times a promise needs, trains or not."""
    promises = transfers.filter(_IS_PROMISE, ~_IS_ONE_VEHICLE)
    ends = pl.concat(promises.select(trip=f"{end}_trip_id", stop=f"{end}_stop_id") for end in _ENDS)
    named = ends.filter(pl.col("trip").is_null())["stop"].implode()
    return (
        trips.with_columns(is_linked=pl.col("train").is_in(ends["trip"].implode())),
        stops.with_columns(is_linked=pl.col("stop_id").is_in(named) | pl.col("station").is_in(named)),
    )


def transfer_links(
    feed: Feed,
    transfers: pl.DataFrame,
    trips: pl.DataFrame,
    stops: pl.DataFrame,
    visits: pl.DataFrame,
    others: pl.DataFrame,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """LINKS and OUTSIDE_LINKS. `others` are the visits of the linked trips that are not trains."""
    if transfers.is_empty():
        return LINKS.to_frame(), OUTSIDE_LINKS.to_frame()
    name = feed.stream("transfers.txt").name
    events = _events(trips, visits, others)
    rules = _resolved(transfers, trips, stops, events.filter("is_train"))
    is_narrow = pl.col("is_narrow") & _IS_PROMISE
    whole = rules.filter("joins_trains", ~is_narrow)
    train_stations = visits["station"].unique().implode()
    meets_trains = pl.any_horizontal(pl.col(f"{end}_station").is_in(train_stations) for end in _ENDS)
    pairs = _pairs(rules.filter(_IS_PROMISE, meets_trains | _NAMES_TRIPS), events)
    narrow = pairs.filter("from_is_train", "to_is_train", "is_narrow")
    outside = pairs.filter(pl.col("from_is_train") != pl.col("to_is_train"), ~_IS_ONE_VEHICLE)
    outside = _on_a_shared_date(feed, outside)
    kept = pl.concat([frame[LINE_NUMBER] for frame in (whole, narrow, outside)]).implode()
    if (dropped := transfers.filter(~pl.col(LINE_NUMBER).is_in(kept))).height:
        message = (
            f"{name}: transfers that bind no train that is read are left out: {dropped.height:,}, "
            f"the first on line {dropped[LINE_NUMBER][0]}."
        )
        feed.notices.append(Notice("unlinked_transfers", message, "note"))
    narrow = narrow.with_columns(from_line=None, to_line=None)
    links = pl.concat(frame.select(LINKS.names()).cast(LINKS) for frame in (whole, narrow))
    return links.unique().sort(LINKS.names()), _outside_links(outside)


def _events(trips: pl.DataFrame, visits: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    columns = ("train", "trip_id", "stop_id", "station", "stops", "is_train")
    trains = visits.with_columns(is_train=True).select(
        *columns,
        from_s=pl.when(~IS_FIRST).then(ARRIVAL),
        to_s=pl.when(~IS_LAST).then(DEPARTURE),
        from_end=IS_LAST,
        to_end=IS_FIRST,
    )
    # Only some visits of the others are read, so their ends are not known.
    buses = others.with_columns(trip_id="train", is_train=False).select(
        *columns, from_s=ARRIVAL, to_s=DEPARTURE, from_end=False, to_end=False
    )
    routes = trips.select("route_id", "line", "service", trip_id="train")
    return pl.concat([trains, buses]).join(routes, on="trip_id")


def _resolved(
    rules: pl.DataFrame, trips: pl.DataFrame, stops: pl.DataFrame, events: pl.DataFrame
) -> pl.DataFrame:
    """Add the columns of LINKS, whether both ends are trains, and whether LINKS would say too much."""

    def among(column: pl.Expr, values: pl.Series) -> pl.Expr:
        return column.is_in(values.unique().implode()).fill_null(False)

    def shared(part: str, whole: str) -> pl.Series:
        parts = events.select(part, whole).unique()
        return parts.filter(pl.len().over(whole) > 1)[part]

    stations, lines = stops.unique("stop_id"), trips.unique("route_id")
    served = pl.concat([events["stop_id"], events["station"]])
    platforms, variants = shared("stop_id", "station"), shared("route_id", "line")
    repeated = events.filter(pl.col("train") != pl.col("trip_id"))["trip_id"]
    rules = rules.with_columns(joins_trains=~_IS_ONE_VEHICLE | _NAMES_TRIPS, is_narrow=False)
    for end in _ENDS:
        stop, route, trip = (pl.col(f"{end}_{thing}_id") for thing in ("stop", "route", "trip"))
        is_served = among(stop, served) | (stop.is_null() & _IS_ONE_VEHICLE)
        is_train = (
            pl.when(trip.is_not_null())
            .then(among(trip, events["trip_id"]))
            .otherwise(route.is_null() | among(route, events["route_id"]))
        )
        is_part = trip.is_null() & (among(stop, platforms) | among(route, variants))
        line = route.replace_strict(lines["route_id"], lines["line"], default=None)
        rules = rules.with_columns(
            trip.alias(f"{end}_train"),
            pl.when(trip.is_null()).then(line).alias(f"{end}_line"),
            stop.replace_strict(stations["stop_id"], stations["station"], default=stop).alias(
                f"{end}_station"
            ),
            joins_trains=pl.col("joins_trains") & is_served & is_train,
            is_narrow=pl.col("is_narrow") | is_part | among(trip, repeated),
        )
    return rules


def _pairs(rules: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Each arrival that a rule covers, with the next departure that it covers of each line and service."""
    arrivals, departures = (_covered(rules, events, end) for end in _ENDS)
    ready_s = pl.col("from_s") + pl.col("min_s").fill_null(0)

    def window(time_s: pl.Expr) -> pl.Expr:
        return pl.when("names_trips").then(0).otherwise(time_s // _LONGEST_CHANGE_S).cast(pl.Int64)

    # Joining by windows of time spares a busy station the product of all its arrivals and departures.
    windows = pl.concat(arrivals.with_columns(window=window(ready_s) + later) for later in (0, 1))
    pairs = windows.join(departures.with_columns(window=window(pl.col("to_s"))), on=[LINE_NUMBER, "window"])
    slack_s = pl.col("slack_s")
    return (
        pairs.with_columns(slack_s=pl.col("to_s") - ready_s)
        .filter(slack_s >= 0, pl.col("names_trips") | (slack_s <= _LONGEST_CHANGE_S))
        .filter(pl.col("from_train") != pl.col("to_train"))
        .filter(slack_s == slack_s.min().over(LINE_NUMBER, "from_train", "from_s", "to_line", "to_service"))
    )


def _covered(rules: pl.DataFrame, events: pl.DataFrame, end: str) -> pl.DataFrame:
    """The arrivals (`end` is "from") or departures to which each rule applies."""
    shared = (LINE_NUMBER, "kind", "min_s", "is_narrow")
    rules = rules.select(
        *shared,
        names_trips=_NAMES_TRIPS,
        place=f"{end}_station",
        stop=f"{end}_stop_id",
        route=f"{end}_route_id",
        trip=f"{end}_trip_id",
    )
    events = events.drop_nulls(f"{end}_s")
    place, stop, route, station = map(pl.col, ("place", "stop", "route", "station"))
    of_trips = rules.join(events, left_on="trip", right_on="trip_id").filter(
        pl.when(place.is_null()).then(f"{end}_end").otherwise(place == station)
    )
    of_stops = (
        rules.filter(pl.col("trip").is_null())
        .join(events.filter("stops"), left_on="place", right_on="station", coalesce=False)
        .filter(
            (stop == pl.col("stop_id")) | (stop == station), route.is_null() | (route == pl.col("route_id"))
        )
    )
    own = (
        pl.col(name).alias(f"{end}_{name}") for name in ("train", "line", "service", "station", "is_train")
    )
    columns = [*shared, "names_trips", f"{end}_s", *own]
    return pl.concat([of_trips.select(columns), of_stops.select(columns)])


def _on_a_shared_date(feed: Feed, pairs: pl.DataFrame) -> pl.DataFrame:
    if pairs.is_empty():
        return pairs
    both = ["from_service", "to_service"]
    days = read_calendar(replace(feed, notices=[]), pl.concat(pairs.select(both)).unique())
    met = (
        pairs.select(both)
        .unique()
        .join(days, left_on="from_service", right_on="service")
        .join(days, left_on=["to_service", "service_date"], right_on=days.columns, how="semi")
    )
    return pairs.join(met, on=both, how="semi")


def _outside_links(pairs: pl.DataFrame) -> pl.DataFrame:
    limits = pl.concat(
        pairs.filter(f"{end}_is_train").select(
            "slack_s", train=f"{end}_train", station=f"{end}_station", kind=pl.lit(kind), planned_s=f"{end}_s"
        )
        for end, kind in zip(_ENDS, ("arrival", "departure"), strict=True)
    )
    event = OUTSIDE_LINKS.names()[:-1]
    return limits.group_by(event).agg(pl.col("slack_s").min()).sort(event).cast(OUTSIDE_LINKS)


def couples_or_splits(links: pl.DataFrame, visits: pl.DataFrame, calendar: pl.DataFrame) -> pl.Series:
    """Whether each visit is where one vehicle's links branch on some date, or meet a train on its way."""
    links = links.filter(_IS_ONE_VEHICLE).with_row_index("link")
    if links.is_empty():
        return pl.repeat(False, visits.height, eager=True)
    rows = visits.select("train", "station", "service", from_end=IS_LAST, to_end=IS_FIRST).with_row_index(
        "row"
    )
    ends = {}
    for end in _ENDS:
        place = pl.col(f"{end}_station")
        found = links.join(rows, left_on=f"{end}_train", right_on="train").filter(
            pl.when(place.is_null()).then(f"{end}_end").otherwise(place == pl.col("station"))
        )
        is_end = pl.col(f"{end}_end")
        ends[end] = found.filter(is_end | ~is_end.any().over("link")).select(
            "link", "row", "service", is_midway=~is_end
        )
    marked = [found.filter("is_midway")["link"] for found in ends.values()]
    for end, other in zip(_ENDS, reversed(_ENDS), strict=True):
        partners = ends[end].select("link", "row").join(ends[other].select("link", "service"), on="link")
        days = partners.filter(pl.len().over("row") > 1).join(calendar, on="service")
        marked.append(days.filter(pl.len().over("row", "service_date") > 1)["link"])
    branching = pl.concat(ends.values()).filter(pl.col("link").is_in(pl.concat(marked).implode()))
    return rows["row"].is_in(branching["row"].implode())
