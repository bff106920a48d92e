"""stop_times.txt, and the runs that frequencies.txt makes of it."""

from collections.abc import Iterator

import polars as pl

from railopt.errors import InputError
from railopt.files.rows import Rows
from railopt.files.table import FAULT, LINE_NUMBER
from railopt.files.text import text_table
from railopt.files.values import flag
from railopt.ingest.timetables.calls import (
    ARRIVAL,
    DEPARTURE,
    IS_FIRST,
    MAX_CALLS,
    check_limit,
    with_rising_times,
    without_faulty_trains,
)
from railopt.ingest.timetables.gtfs_feed import STOP_TIMES, Feed, times_s
from railopt.notices import Notice

_REQUIRED = ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence")
_OPTIONAL = ("pickup_type", "drop_off_type", "timepoint")
_NO_PASSENGERS = 1


def read_stop_times(feed: Feed, trips: pl.DataFrame, stops: pl.DataFrame) -> pl.DataFrame:
    """Rows in running order, with `train` for trip_id and their `station`.

    They are those of the `trips` that are wanted or `is_linked`, and of any trip at `stops` that are.
    """
    trips = trips.sort("train")
    name, batches, total = feed.stream(STOP_TIMES).name, [], 0
    for rows in _wanted_rows(feed, trips, stops.filter("is_linked")["stop_id"]):
        total += rows.frame.height
        check_limit(name, total, MAX_CALLS, "calls")
        batches.append(_visits(rows))
    if not any(trips["is_wanted"].gather(batch["trip"]).any() for batch in batches):
        raise InputError(f"{name}: has no row for any train of trips.txt.")
    in_order = Rows(name, pl.concat(batches).sort("trip", "stop_sequence", LINE_NUMBER))
    cells = pl.exclude(LINE_NUMBER)
    visits = feed.without_repeats(in_order, pl.all_horizontal(cells.eq_missing(cells.shift()))).frame
    stations = stops.select("stop_id", "station").unique()
    visits = visits.join(stations, on="stop_id", how="left", maintain_order="left")
    return with_rising_times(visits.with_columns(train=trips["train"].gather(visits["trip"])).drop("trip"))


def sound_visits(feed: Feed, visits: pl.DataFrame) -> pl.DataFrame:
    name = feed.stream(STOP_TIMES).name
    faults = {
        "names a stop that is not in stops.txt": pl.col("station").is_null(),
        "has two different rows with one stop_sequence": ~IS_FIRST & (pl.col("stop_sequence").diff() == 0),
    }
    visits = without_faulty_trains(visits, name, faults, feed.notices)
    is_exact = visits.filter(ARRIVAL.is_not_null())["exact"]
    if not is_exact.any():
        message = f"{name}: every time is approximate (timepoint 0). They are all taken as exact."
        feed.notices.append(Notice("approximate_times", message))
        return visits.with_columns(exact=True)
    if count := (~is_exact).sum():
        message = f"{name}: no delay is measured against approximate times (timepoint 0): {count:,}."
        feed.notices.append(Notice("approximate_times", message, "note"))
    return visits


def _wanted_rows(feed: Feed, trips: pl.DataFrame, linked_stops: pl.Series) -> Iterator[Rows]:
    """Read in batches, since most of a national feed is buses."""
    table = text_table(feed.stream(STOP_TIMES), (*_REQUIRED, *_OPTIONAL))
    table.require(_REQUIRED)
    positions, absent = table.find((*_REQUIRED, *_OPTIONAL))
    strays, is_read = [], trips["is_wanted"] | trips["is_linked"]
    for batch in table.batches(positions):
        Rows(table.name, batch).refuse(pl.col(FAULT).is_not_null(), f"{{{FAULT}}}.")
        trip = _positions(batch["trip_id"], trips["train"])
        batch = batch.with_columns(trip=trip, is_read=is_read.gather(trip))
        strays.append(batch.filter(pl.col("trip").is_null()).select("trip_id", LINE_NUMBER))
        is_linked = pl.col("trip").is_not_null() & pl.col("stop_id").is_in(linked_stops.implode())
        yield Rows(table.name, batch.filter(pl.col("is_read") | is_linked).with_columns(**absent))
    if strays and (stray := pl.concat(strays)).height:
        message = (
            f"{table.name}, line {stray[LINE_NUMBER][0]}: trip_id {stray['trip_id'][0]!r} is not in "
            f"trips.txt. Rows like it: {stray.height:,}. They are left out."
        )
        feed.notices.append(Notice("unknown_trips", message))


def _positions(cells: pl.Series, sorted_ids: pl.Series) -> pl.Series:
    """Where each cell is among the ids, or null. A run of equal cells is looked up once."""
    values = cells.rle().struct.field("value")
    nearest = sorted_ids.search_sorted(values).clip(0, len(sorted_ids) - 1)
    found = pl.select(pl.when(sorted_ids.gather(nearest) == values).then(nearest)).to_series()
    return found.gather(cells.rle_id())


def _visits(rows: Rows) -> pl.DataFrame:
    pickup, drop_off = (rows.integers(column, empty=0) for column in ("pickup_type", "drop_off_type"))
    return rows.frame.select(
        "trip",
        "stop_id",
        LINE_NUMBER,
        stop_sequence=rows.integers("stop_sequence"),
        planned_arrival_s=times_s(rows, "arrival_time"),
        planned_departure_s=times_s(rows, "departure_time"),
        stops=(pickup != _NO_PASSENGERS) | (drop_off != _NO_PASSENGERS),
        exact=flag(pl.col("timepoint")).fill_null(True),
    )


def with_frequency_runs(feed: Feed, visits: pl.DataFrame) -> pl.DataFrame:
    """Add `trip_id`. A trip in frequencies.txt gives way to its runs, which are named "trip_id@HH:MM:SS"."""
    visits = visits.with_columns(trip_id="train")
    if not feed.has("frequencies.txt"):
        return visits
    rows = feed.rows(
        "frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",)
    )
    rows = rows.where(pl.col("trip_id").is_in(visits["trip_id"].implode()))
    if rows.frame.is_empty():
        return visits
    if nominal := rows.where(rows.integers("exact_times", empty=0) == 0).frame["trip_id"].n_unique():
        message = (
            f"{rows.name}: {nominal:,} trips promise a headway and no exact times. "
            "They are taken to leave exactly at that headway."
        )
        feed.notices.append(Notice("nominal_frequencies", message))
    offset_s = pl.col("start_s") - pl.when(IS_FIRST).then(DEPARTURE).forward_fill()
    runs = (
        visits.join(_starts(rows, visits), on="trip_id")
        .with_columns(train=pl.format("{}@{}", "trip_id", clock(pl.col("start_s"))))
        .sort("train", "stop_sequence")
        .with_columns((ARRIVAL + offset_s).cast(pl.Int32), (DEPARTURE + offset_s).cast(pl.Int32))
    )
    others = visits.filter(~pl.col("trip_id").is_in(rows.frame["trip_id"].implode()))
    return pl.concat([others, runs.drop("start_s")]).sort("train", "stop_sequence")


def _starts(rows: Rows, visits: pl.DataFrame) -> pl.DataFrame:
    rows.filled("start_time")
    rows.filled("end_time")
    start_s, end_s = times_s(rows, "start_time"), times_s(rows, "end_time")
    rows.refuse(end_s < start_s, "end_time {end_time} is before start_time {start_time}.")
    spans = rows.frame.select(
        "trip_id",
        start_s=start_s,
        end_s=pl.max_horizontal(end_s, start_s + 1),
        headway_s=rows.integers("headway_secs", least=1),
    ).join(visits.group_by("trip_id").len(), on="trip_id")
    calls = (spans["end_s"] - spans["start_s"]) / spans["headway_s"] * spans["len"]
    check_limit(rows.name, int(calls.sum()), MAX_CALLS, "calls")
    starts = spans.select("trip_id", start_s=pl.int_ranges("start_s", "end_s", "headway_s"))
    return starts.explode("start_s").unique()


def clock(time_s: pl.Expr) -> pl.Expr:
    """Write seconds as HH:MM:SS, with hours past 24."""
    parts = (time_s // 3600, time_s // 60 % 60, time_s % 60)
    return pl.concat_str([part.cast(pl.String).str.zfill(2) for part in parts], separator=":")
