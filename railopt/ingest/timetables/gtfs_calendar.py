"""The dates of each GTFS service, from calendar.txt, calendar_dates.txt or both."""

import polars as pl

from railopt.errors import InputError
from railopt.files.rows import Rows
from railopt.ingest.schema import CALENDAR
from railopt.ingest.timetables.calls import MAX_SERVICE_DAYS, MAX_YEARS, check_limit
from railopt.ingest.timetables.gtfs_feed import Feed, dates

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED, _REMOVED = 1, 2


def read_calendar(feed: Feed, services: pl.Series) -> pl.DataFrame:
    """The CALENDAR of the given services."""
    if not (feed.has("calendar.txt") or feed.has("calendar_dates.txt")):
        raise InputError(
            f"{feed.path}: has neither calendar.txt nor calendar_dates.txt, so no train has a date."
        )
    # Codes sort and join faster than text, and a national feed has millions of service days.
    service = pl.Enum(services.sort())
    days = pl.DataFrame(schema={**CALENDAR, "service": service})
    if feed.has("calendar.txt"):
        rows = feed.rows("calendar.txt", ("service_id", *WEEKDAYS, "start_date", "end_date"))
        days = _weekly_days(_of(service, rows))
    if feed.has("calendar_dates.txt"):
        rows = feed.all_rows("calendar_dates.txt", ("service_id", "date", "exception_type"))
        days = _with_exceptions(days, _of(service, rows))
    return days.unique().sort(CALENDAR.names()).cast(CALENDAR)


def _of(service: pl.Enum, rows: Rows) -> Rows:
    coded = rows.with_columns(service_id=rows.filled("service_id").cast(service, strict=False))
    return coded.where(pl.col("service_id").is_not_null())


def _weekly_days(rows: Rows) -> pl.DataFrame:
    """A service with several rows runs on the days of each."""
    for weekday in WEEKDAYS:
        rows.refuse(~rows.integers(weekday).is_in([0, 1]), f"{weekday} is {{{weekday}}}, but must be 0 or 1.")
    # "Until further notice" is often written as the year 2099 or 9999.
    horizon = pl.col("start_date").max() + pl.duration(days=365 * MAX_YEARS)
    spans = rows.frame.select(
        service="service_id",
        weekdays=pl.sum_horizontal(
            rows.integers(weekday) * 2**bit for bit, weekday in enumerate(WEEKDAYS)
        ).cast(pl.UInt8),
        start_date=dates(rows, "start_date"),
        end_date=dates(rows, "end_date"),
    )
    rows.refuse(
        spans["end_date"] < spans["start_date"], "end_date {end_date} is before start_date {start_date}."
    )
    spans = spans.with_columns(end_date=pl.min_horizontal("end_date", horizon))
    total_days = (spans["end_date"] - spans["start_date"]).dt.total_days().sum()
    check_limit(rows.name, int(total_days), MAX_SERVICE_DAYS, "days of service")
    week = spans.select("service", "weekdays", service_date=pl.date_ranges("start_date", "end_date"))
    runs = pl.col("weekdays") // 2 ** (pl.col("service_date").dt.weekday() - 1) % 2 == 1
    return week.lazy().explode("service_date").filter(runs).select(CALENDAR.names()).collect()


def _with_exceptions(days: pl.DataFrame, rows: Rows) -> pl.DataFrame:
    kind = rows.integers("exception_type")
    rows.refuse(~kind.is_in([_ADDED, _REMOVED]), "exception_type is {exception_type}, but must be 1 or 2.")
    exceptions = rows.frame.select(service="service_id", service_date=dates(rows, "date"))
    added, removed = exceptions.filter(kind == _ADDED), exceptions.filter(kind == _REMOVED)
    return pl.concat([days, added]).join(removed, on=CALENDAR.names(), how="anti")
