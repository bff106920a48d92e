"""The frames that every reader produces.

A time is the seconds elapsed since noon minus 12 hours of the service date, in the source's time zone,
as in GTFS. So it reads as the local clock in daytime, may exceed a day, and differences stay true
across midnight and both clock changes.
"""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from railopt.notices import Notice

# One row per train, service date and visit to a station. Where a train passes, `stops` is false and
# arrival equals departure. Null means not applicable or not measured.
RECORDS = pl.Schema(
    {
        "service_date": pl.Date(),
        "train": pl.String(),
        "line": pl.String(),
        "station": pl.String(),
        "planned_arrival_s": pl.Int32(),
        "actual_arrival_s": pl.Int32(),
        "planned_departure_s": pl.Int32(),
        "actual_departure_s": pl.Int32(),
        "stops": pl.Boolean(),
        "cancelled": pl.Boolean(),
    }
)

# What else a source calls its stations. A station may have several rows.
STATION_NAMES = pl.Schema({"station": pl.String(), "name": pl.String()})

# One row per train and visit, in running order. A train has no arrival at its origin and no departure
# at its destination. `min_run_s` is for the run that ends here; a minimum is null unless the source has it.
PLANNED_CALLS = pl.Schema(
    {
        "train": pl.String(),
        "line": pl.String(),
        "service": pl.String(),
        "station": pl.String(),
        "planned_arrival_s": pl.Int32(),
        "planned_departure_s": pl.Int32(),
        "stops": pl.Boolean(),
        "min_run_s": pl.Float64(),
        "min_dwell_s": pl.Float64(),
    }
)

# The dates on which each `service` runs.
CALENDAR = pl.Schema({"service": pl.String(), "service_date": pl.Date()})


@dataclass(frozen=True, eq=False)
class Timetable:
    """A timetable source, read whole. `calendar` is None if the source states no dates."""

    path: Path
    format: str
    calls: pl.DataFrame
    calendar: pl.DataFrame | None
    station_names: pl.DataFrame
    notices: tuple[Notice, ...] = ()
