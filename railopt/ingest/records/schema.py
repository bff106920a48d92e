"""The frames between a table of running records and `RECORDS`."""

import polars as pl

from railopt.files.table import LINE_NUMBER

# Raise this when a change to the readers would parse the same file differently.
READER_VERSION = 2

KINDS = ("arrival", "departure")
TIMES = tuple(f"{side}_{kind}" for kind in KINDS for side in ("planned", "actual"))
PLANNED, ACTUAL = ([f"{side}_{kind}_s" for kind in KINDS] for side in ("planned", "actual"))
RUN = ("service_date", "train")
VISIT = (*RUN, "station")

# The basis of a written time is its offset from UTC in minutes if it states one, else one of these.
CLOCK = 10_000  # A time of day, on the service date or after the next midnight.
LOCAL = 10_001  # A date and time on the local clock.
DELAY = 10_002  # Seconds after the planned time.

# One row per readable input row. Times are as written, in seconds from 00:00 of the service date: what
# they mean depends on the rest of the run, which may stand in another batch or file.
PARSED = pl.Schema(
    {
        "service_date": pl.Date(),
        "train": pl.String(),
        "line": pl.String(),
        "station": pl.String(),
        **{f"{time}_s": pl.Int32() for time in TIMES},
        **{f"{time}_basis": pl.Int16() for time in TIMES},
        "stops": pl.Boolean(),
        "cancelled": pl.Boolean(),
        LINE_NUMBER: pl.Int64(),
    }
)
# Only some tables say when a row was polled, or that its train is an extra one, outside the timetable.
OPTIONALLY_PARSED = pl.Schema({"polled_s": pl.Int32(), "polled_basis": pl.Int16(), "extra": pl.Boolean()})

# Consecutive lines of one file that were rejected for one reason.
SPANS = pl.Schema({"first_line_number": pl.Int64(), "last_line_number": pl.Int64(), "reason": pl.String()})


def spans_of(rejected: pl.DataFrame, *within: str) -> pl.DataFrame:
    """Turn rows with a line number and a reason into `SPANS`, apart for each value of `within`."""
    keys = (*within, "reason")
    is_start = pl.any_horizontal(
        pl.col(LINE_NUMBER).diff().ne_missing(1), *(pl.col(key) != pl.col(key).shift() for key in keys)
    )
    return (
        rejected.sort(*within, LINE_NUMBER)
        .group_by(is_start.cum_sum().alias("span"), maintain_order=True)
        .agg(
            pl.col(*keys).first(),
            first_line_number=pl.col(LINE_NUMBER).first(),
            last_line_number=pl.col(LINE_NUMBER).last(),
        )
        .select(*within, *SPANS)
    )


def span_length() -> pl.Expr:
    return pl.col("last_line_number") - pl.col("first_line_number") + 1
