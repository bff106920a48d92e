"""From times as written to seconds elapsed on the service date, across midnight and clock changes."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import polars as pl

from railopt.ingest.records.schema import CLOCK, DELAY, KINDS, RUN, TIMES
from railopt.ingest.schema import DAY_S, HOUR_S

# A train number that rests longer than this around midnight is taken to run twice on one date.
_MAX_GAP_OVER_MIDNIGHT_S = 8 * HOUR_S
# A train is far more often hours late than hours early.
_MAX_EARLY_S = 6 * HOUR_S
_CHANGE_WINDOW = (timedelta(days=-2), timedelta(days=10))

# For a service date: the offset from UTC at noon, and how the local clock runs around it. The clock is
# `before_s` ahead of the elapsed time until it reads `change_from_s`, and `after_s` ahead from `change_to_s`.
# It skips or repeats the readings between the two.
_ZONE_DAY = ("service_date", "offset_s", "before_s", "after_s", "change_from_s", "change_to_s")


def elapsed_times(rows: pl.DataFrame, timezone: str | None) -> pl.DataFrame:
    """Convert the times of `PARSED` rows that hold whole runs, and drop their bases."""
    rows = _past_midnight(rows)
    rows = (
        _converted(_with_written_offsets(rows), changes=False)
        if timezone is None
        else _in_zone(rows, timezone)
    )
    return rows.drop("^offset_s$", "^.*_basis$")


def _in_zone(rows: pl.DataFrame, timezone: str) -> pl.DataFrame:
    days = _zone_days(timezone, rows["service_date"].unique())
    if _states_offsets(rows):
        offset_s = pl.col("service_date").replace_strict(days["service_date"], days["offset_s"])
        rows = rows.with_columns(offset_s=offset_s)
    changing = days.drop("offset_s").filter(pl.col("before_s") != pl.col("after_s"))
    if not changing.is_empty():
        changing = changing.filter(_is_within_reach(rows))
    if changing.is_empty():
        return _converted(rows, changes=False)
    steady = rows.join(changing, on="service_date", how="anti", maintain_order="left")
    changed = rows.join(changing, on="service_date", maintain_order="left")
    return pl.concat(
        [_converted(steady, changes=False), _converted(changed, changes=True).select(rows.columns)]
    )


def _is_within_reach(rows: pl.DataFrame) -> pl.Expr:
    """Whether a change of the clock comes near the service date, or near any of the times."""
    times_s = [pl.col(f"{time}_s") for time in TIMES]
    first_s, last_s = rows.select(
        first=pl.min_horizontal(0, *(each.min() for each in times_s)),
        last=pl.max_horizontal(DAY_S, *(each.max() for each in times_s)),
    ).row(0)
    # An actual clock time or a stated offset can lie up to a day from the time as written.
    return pl.col("change_from_s").is_between(first_s - DAY_S, last_s + DAY_S)


def _past_midnight(rows: pl.DataFrame) -> pl.DataFrame:
    """A run starts after its longest pause, so planned clock times before that are on the next day."""
    clocks = [pl.when(pl.col(f"planned_{kind}_basis") == CLOCK).then(f"planned_{kind}_s") for kind in KINDS]
    earliest_s, latest_s = pl.min_horizontal(clocks), pl.max_horizontal(clocks)
    # Few train numbers run both early and late in the day, and only their runs need a closer look.
    early, late = (
        rows.lazy()
        .select(
            early=pl.col("train").filter(earliest_s < _MAX_GAP_OVER_MIDNIGHT_S).unique().implode(),
            late=pl.col("train").filter(latest_s >= DAY_S - _MAX_GAP_OVER_MIDNIGHT_S).unique().implode(),
        )
        .collect()
        .row(0)
    )
    if not (early_and_late := set(early).intersection(late)):
        return rows
    runs = (
        rows.lazy()
        .filter(pl.col("train").is_in(list(early_and_late)))
        .group_by(RUN)
        .agg(extent_s=latest_s.max() - earliest_s.min())
    )
    long_runs = runs.filter(pl.col("extent_s") >= DAY_S - _MAX_GAP_OVER_MIDNIGHT_S).select(RUN).collect()
    if long_runs.is_empty():
        return rows
    is_candidate = rows["train"].is_in(long_runs["train"].unique().implode())
    overnight = rows.filter(is_candidate).join(long_runs, on=RUN, how="semi")
    clock_s = pl.col("clock_s")
    starts = (
        pl.concat(overnight.select(*RUN, clock_s=clock) for clock in clocks)
        .drop_nulls()
        .sort(clock_s)
        .with_columns(pause_s=clock_s.diff().fill_null(clock_s.min() + DAY_S - clock_s.max()).over(RUN))
        .group_by(RUN)
        .agg(start_s=clock_s.get(pl.col("pause_s").arg_max()))
    )
    found = rows.filter(is_candidate).select(RUN).join(starts, on=RUN, how="left", maintain_order="left")
    start_s = pl.Series(dtype=pl.Int32).extend_constant(None, rows.height)
    start_s = start_s.scatter(is_candidate.arg_true(), found["start_s"])
    return rows.with_columns(
        pl.col(f"planned_{kind}_s") + pl.when(clock < start_s).then(DAY_S).otherwise(0)
        for kind, clock in zip(KINDS, clocks, strict=True)
    )


def _stated_offset_s(time: str) -> pl.Expr:
    basis = pl.col(f"{time}_basis")
    return pl.when(basis < CLOCK).then(basis.cast(pl.Int32) * 60)


def _states_offsets(rows: pl.DataFrame) -> bool:
    return any(rows.select((pl.col("^.*_basis$") < CLOCK).any()).row(0))


def _with_written_offsets(rows: pl.DataFrame) -> pl.DataFrame:
    """With no time zone, a run keeps the clock in which its first time is written."""
    if not _states_offsets(rows):
        return rows
    offset_s = pl.coalesce(_stated_offset_s(time) for time in sorted(TIMES, reverse=True))
    if rows.select(offset_s.min() == offset_s.max()).item():
        return rows.with_columns(offset_s=offset_s)
    moment_s = pl.coalesce(f"planned_{kind}_s" for kind in KINDS) - offset_s
    return rows.with_columns(offset_s=offset_s.sort_by(moment_s, nulls_last=True).first().over(RUN))


def _converted(rows: pl.DataFrame, *, changes: bool) -> pl.DataFrame:
    """`offset_s` is there if any time states an offset, and the rest of `_ZONE_DAY` if `changes`."""

    def exact_or(time: str, local_s: pl.Expr) -> pl.Expr:
        if "offset_s" not in rows.columns:
            return local_s
        return pl.coalesce(pl.col(f"{time}_s") - _stated_offset_s(time) + pl.col("offset_s"), local_s)

    def planned_s(kind: str) -> pl.Expr:
        wall_s = pl.col(f"planned_{kind}_s")
        return exact_or(
            f"planned_{kind}", _off_the_wall(wall_s, _is_planned_later(wall_s)) if changes else wall_s
        )

    def actual_s(time: str, plan_s: pl.Expr) -> pl.Expr:
        written_s, basis = pl.col(f"{time}_s"), pl.col(f"{time}_basis")
        nearest_s = plan_s + (written_s - plan_s + _MAX_EARLY_S) % DAY_S - _MAX_EARLY_S
        local_s = pl.when(basis == CLOCK).then(nearest_s).otherwise(written_s)
        if changes:
            misses_s = [(local_s - pl.col(shift) - plan_s).abs() for shift in ("before_s", "after_s")]
            local_s = _off_the_wall(local_s, misses_s[1] < misses_s[0])
        return pl.when(basis == DELAY).then(plan_s + written_s).otherwise(exact_or(time, local_s))

    plans_s = {f"actual_{kind}": pl.col(f"planned_{kind}_s") for kind in KINDS}
    if "polled_s" in rows.columns:
        plans_s["polled"] = pl.coalesce(plans_s.values())
    return (
        rows.lazy()
        .with_columns(**{f"planned_{kind}_s": planned_s(kind).cast(pl.Int32) for kind in KINDS})
        .with_columns(
            **{f"{time}_s": actual_s(time, plan_s).cast(pl.Int32) for time, plan_s in plans_s.items()}
        )
        .collect()
    )


def _off_the_wall(wall_s: pl.Expr, is_later: pl.Expr) -> pl.Expr:
    """`is_later` decides for a reading that the clock skips or repeats."""
    is_after = (wall_s >= pl.col("change_to_s")) | ((wall_s >= pl.col("change_from_s")) & is_later)
    return wall_s - pl.when(is_after).then("after_s").otherwise("before_s")


def _is_planned_later(wall_s: pl.Expr) -> pl.Expr:
    """In a repeated hour: has the run's plan stepped back yet, or does it start there and run on past it?"""
    first_s, last_s = (pl.coalesce(f"planned_{kind}_s" for kind in kinds) for kinds in (KINDS, KINDS[::-1]))
    is_repeated = first_s.is_between("change_from_s", "change_to_s", closed="left")
    steps_back = is_repeated & (last_s.shift() - first_s).is_between(HOUR_S // 2, HOUR_S)
    steps_within = last_s < first_s
    steps = (steps_back.fill_null(False) | steps_within).cum_sum()
    is_in_order = ((first_s >= last_s.shift()) | steps_back).all() & (steps.max() == 1)
    has_stepped = (steps > 0) & ~(steps_within & (wall_s == first_s))
    runs_on = (first_s.min() >= pl.col("change_from_s")) & (last_s.max() >= pl.col("change_to_s"))
    goes_back = pl.col("after_s") < pl.col("before_s")
    return goes_back & pl.when(is_in_order).then(has_stepped).otherwise(runs_on).over(RUN)


def _zone_days(timezone: str, days: Iterable[date]) -> pl.DataFrame:
    schema = {name: pl.Date if name == "service_date" else pl.Int32 for name in _ZONE_DAY}
    return pl.DataFrame([_zone_day(timezone, day) for day in days], schema=schema, orient="row")


@cache
def _zone_day(timezone: str, day: date) -> tuple[date, int, int, int, int, int]:
    zone, midnight = ZoneInfo(timezone), datetime.combine(day, time(), UTC)

    def offset_s(moment: datetime) -> int:
        return int((moment.astimezone(zone).utcoffset() or timedelta()).total_seconds())

    noon_s = offset_s(datetime.combine(day, time(12), zone))
    early, late = (midnight + reach for reach in _CHANGE_WINDOW)
    before_s, after_s = offset_s(early), offset_s(late)
    while before_s != after_s and late - early > timedelta(minutes=1):
        middle = early + timedelta(minutes=(late - early) // timedelta(minutes=2))
        early, late = (middle, late) if offset_s(middle) == before_s else (early, middle)
    change_s = int((late - midnight).total_seconds())
    low_s, high_s = sorted((before_s, after_s))
    return day, noon_s, before_s - noon_s, after_s - noon_s, change_s + low_s, change_s + high_s
