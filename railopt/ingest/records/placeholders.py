"""Times and delays that read well but stand for "none", such as 00:00:00 for a train due at noon."""

import polars as pl

from railopt.ingest.records.schema import CLOCK, DELAY, KINDS
from railopt.ingest.schema import DAY_S, HOUR_S

# What stands for "none" among the cells that cannot be read: 0, -1, 99:99, --:-- and the ends of time.
PLACEHOLDER_TEXT = r"^(0+([.,:]0+)*|-1(\.0+)?|-?9{2,}([:.][09]+)*|[-?:.*xX_ ]+|(000[01]|1601|1753|9999)-.*)$"

_FAR_S = 2 * HOUR_S
_ENDS_OF_DAY_S = (0, DAY_S - 60, DAY_S - 1)
_NINES = (99, 999, 9_999, 99_999, 32_767, 32_768, 65_535)
_ODD_DELAYS_S = [sign * number * unit_s for number in _NINES for sign in (1, -1) for unit_s in (1, 60)]


def delay_as_written_s(kind: str) -> pl.Expr:
    """The delay of `PARSED` rows. It is null where plan and measurement need the time zone to be compared."""
    basis, planned_basis = pl.col(f"actual_{kind}_basis"), pl.col(f"planned_{kind}_basis")
    difference_s = pl.col(f"actual_{kind}_s") - pl.col(f"planned_{kind}_s")
    return (
        pl.when(basis == DELAY)
        .then(f"actual_{kind}_s")
        .when((basis == CLOCK) | ((basis > CLOCK) & (planned_basis == CLOCK)))
        .then(_within_half_a_day(difference_s))
        .when(basis == planned_basis)
        .then(difference_s)
    )


def may_hold_placeholder() -> pl.Expr:
    """A quick sieve for `PARSED` rows. It lets through all that lie over two hours from their plan."""
    tests = []
    for kind in KINDS:
        planned_s, actual_s = pl.col(f"planned_{kind}_s"), pl.col(f"actual_{kind}_s")
        distance_s = (actual_s - planned_s).abs()
        crosses_midnight = (distance_s - DAY_S).abs() <= _FAR_S
        tests += [(distance_s > _FAR_S) & ~crosses_midnight, pl.col(f"actual_{kind}_basis") == DELAY]
    dwell_s = (pl.col("planned_departure_s") - pl.col("planned_arrival_s")).abs()
    return pl.any_horizontal(*tests, (dwell_s > HOUR_S) & ((dwell_s - DAY_S).abs() > HOUR_S))


def find_placeholders(rows: pl.DataFrame) -> dict[str, pl.Series]:
    """For each time of `PARSED` rows that has placeholders, the rows that hold one."""
    found = _in_plans(rows)
    for kind in KINDS:
        times = rows.select(
            written_s=f"actual_{kind}_s",
            is_delay=pl.col(f"actual_{kind}_basis") == DELAY,
            delay_s=delay_as_written_s(kind),
        )
        masks = [mask for mask in (_among_times(times), _among_delays(times)) if mask is not None]
        if masks:
            found[f"actual_{kind}"] = times.select(pl.any_horizontal(masks).fill_null(False)).to_series()
    return found


def without_times(rows: pl.DataFrame, lost: dict[str, pl.Series]) -> pl.DataFrame:
    """Empty the `lost` cells of each time. A measurement goes with its plan."""
    for time, is_lost in lost.items():
        names = {time, time.replace("planned", "actual")}
        rows = rows.with_columns(
            pl.when(~is_lost).then(f"{name}_{part}").alias(f"{name}_{part}")
            for name in names
            for part in ("s", "basis")
        )
    return rows


def _within_half_a_day(seconds: pl.Expr) -> pl.Expr:
    return (seconds + DAY_S // 2) % DAY_S - DAY_S // 2


def _in_plans(rows: pl.DataFrame) -> dict[str, pl.Series]:
    """An origin that is reached, or a terminus that is left, at midnight and hours from its other time."""
    arrival_s, departure_s = (pl.col(f"planned_{kind}_s") for kind in KINDS)
    is_apart = _within_half_a_day(departure_s - arrival_s).abs() > HOUR_S
    marked = rows.select(
        planned_arrival=(arrival_s % DAY_S == 0) & is_apart,
        planned_departure=(departure_s % DAY_S == 0) & is_apart,
    )
    return {each.name: each.fill_null(False) for each in marked if each.sum() >= 2}


def _among_times(times: pl.DataFrame) -> pl.Expr | None:
    """Midnight far from the plan, or any one time of day that is given for plans all over the day."""
    is_far = ~pl.col("is_delay") & (pl.col("delay_s").abs() > _FAR_S)
    far = times.filter(is_far)
    if far.is_empty():
        return None
    clock_s, count = pl.col("written_s") % DAY_S, pl.len()
    delay_s = _within_half_a_day(pl.col("delay_s"))
    is_scattered = (count >= 5) & (delay_s.max() - delay_s.min() > _FAR_S)
    clocks = far.group_by(clock_s=clock_s).agg(count, is_scattered=is_scattered)
    chosen = clocks.filter(
        pl.col("is_scattered") | pl.col("clock_s").is_in(_ENDS_OF_DAY_S) & (pl.col("len") > 2)
    )
    return ~pl.col("is_delay") & clock_s.is_in(chosen["clock_s"].implode()) | is_far & (clock_s == 0)


def _among_delays(times: pl.DataFrame) -> pl.Expr | None:
    """A number such as 999 or -1 that is commoner than its ten neighbours together."""
    delays_s = times["written_s"].filter(times["is_delay"])
    counts = delays_s.filter(delays_s.is_in([-1, *_ODD_DELAYS_S])).value_counts()
    chosen = []
    for odd_s, count in counts.iter_rows():
        reach_s = 5 * (1 if odd_s % 60 else 60)
        low_s, high_s = (-DAY_S, -1) if odd_s == -1 else (odd_s - reach_s, odd_s + reach_s)
        if count >= 3 and 2 * count > delays_s.is_between(low_s, high_s).sum():
            chosen.append(odd_s)
    return pl.col("is_delay") & pl.col("written_s").is_in(chosen) if chosen else None
