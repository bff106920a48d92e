"""The frames that every reader produces.

A time is the seconds elapsed since noon minus 12 hours of the service date, in the source's time zone,
as in GTFS. So it reads as the local clock in daytime, may exceed a day, and differences stay true
across midnight and both clock changes.
"""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from railopt.notices import Notice

DAY_S, HOUR_S = 86_400, 3_600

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
# `stops` is false where nobody may board or alight: a pass or, if the train stands, an operational stop.
# `exact` is false where the time is approximate. `keeps_dwell` is true where the train reverses, couples,
# splits or changes its formation. `block` names the vehicle's duty. No boolean is ever null.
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
        "exact": pl.Boolean(),
        "keeps_dwell": pl.Boolean(),
        "block": pl.String(),
    }
)

# What PLANNED_CALLS holds where a source gives only times.
UNSTATED = {
    "min_run_s": pl.lit(None, pl.Float64),
    "min_dwell_s": pl.lit(None, pl.Float64),
    "exact": pl.lit(True),
    "keeps_dwell": pl.lit(False),
    "block": pl.lit(None, pl.String),
}

# What a source promises between an arrival and a departure, on the dates when both trains run. `kind` is
#   through: one train goes on under another id, and passengers stay seated;
#   turnaround: the same vehicle, which passengers leave;
#   timed: the departure waits;
#   minimum: a change needs `min_s`.
# A null train or line means any. A null station means the train's end. `min_s` is null if unstated.
LINKS = pl.Schema(
    {
        "kind": pl.String(),
        "from_train": pl.String(),
        "to_train": pl.String(),
        "from_line": pl.String(),
        "to_line": pl.String(),
        "from_station": pl.String(),
        "to_station": pl.String(),
        "min_s": pl.Float64(),
    }
)

# What keeps a promised change to or from a trip that is not read, such as a bus. `planned_s` is the time of
# the train's event. An `arrival` may be `slack_s` later than that, and a `departure` as much earlier.
OUTSIDE_LINKS = pl.Schema(
    {
        "train": pl.String(),
        "station": pl.String(),
        "kind": pl.String(),
        "planned_s": pl.Int32(),
        "slack_s": pl.Float64(),
    }
)

# Where stations lie, in degrees of WGS 84. A station whose source does not say has no row.
PLACES = pl.Schema({"station": pl.String(), "lat": pl.Float64(), "lon": pl.Float64()})

# The dates on which each `service` runs.
CALENDAR = pl.Schema({"service": pl.String(), "service_date": pl.Date()})


@dataclass(frozen=True, eq=False)
class Timetable:
    """A timetable source, read whole. `calendar` and `timezone` are None if the source states none."""

    path: Path
    format: str
    calls: pl.DataFrame
    calendar: pl.DataFrame | None
    station_names: pl.DataFrame
    notices: tuple[Notice, ...] = ()
    links: pl.DataFrame = field(default_factory=LINKS.to_frame)
    places: pl.DataFrame = field(default_factory=PLACES.to_frame)
    outside_links: pl.DataFrame = field(default_factory=OUTSIDE_LINKS.to_frame)
    timezone: str | None = None
