"""What makes a row, or a whole table, unusable."""

from typing import NamedTuple

import polars as pl

from railopt.errors import InputError
from railopt.ingest.records.schema import CLOCK, DAY_S, DELAY, HOUR_S, KINDS, span_length

# A train may leave on the eve of its service date, and a sleeper may run for days.
_PLANNED_RANGE_S = (-DAY_S, 8 * DAY_S)
_MAX_DELAY_S = 2 * DAY_S


class Fault(NamedTuple):
    """The `rows` that have one fault, and its `reason` as an expression on their cells."""

    rows: pl.Series
    reason: pl.Expr


def row_faults(rows: pl.DataFrame) -> list[Fault]:
    arrival_s, departure_s = (pl.col(f"planned_{kind}_s") for kind in KINDS)
    tests = {
        "has no train": pl.col("train").is_null(),
        "has no station": pl.col("station").is_null(),
        "has no planned time": arrival_s.is_null() & departure_s.is_null(),
        "has no service date": pl.col("service_date").is_null(),
        "is planned days away from its service date": (
            ~arrival_s.is_between(*_PLANNED_RANGE_S) | ~departure_s.is_between(*_PLANNED_RANGE_S)
        ),
        "is more than two days early or late": pl.any_horizontal(_is_far_from_plan(kind) for kind in KINDS),
        "is planned to depart before it arrives": _departs_before_arriving(departure_s - arrival_s),
    }
    return [Fault(found, pl.lit(found.name)) for found in rows.select(**tests)]


def refuse_if_mostly_faulty(name: str, faults: pl.DataFrame, sound_rows: int) -> None:
    faulty_rows = faults.select(span_length().sum()).item()
    if faulty_rows > sound_rows:
        line_number, _, reason = faults.row(0)
        raise InputError(
            f"{name}: {faulty_rows:,} of {faulty_rows + sound_rows:,} rows cannot be used, so none was "
            f"loaded. The first, on line {line_number}: {reason}."
        )


def _is_far_from_plan(kind: str) -> pl.Expr:
    actual_s, basis = pl.col(f"actual_{kind}_s"), pl.col(f"actual_{kind}_basis")
    delay_s = pl.when(basis == DELAY).then(actual_s).otherwise(actual_s - pl.col(f"planned_{kind}_s"))
    return (basis != CLOCK) & (delay_s.abs() > _MAX_DELAY_S)


def _departs_before_arriving(dwell_s: pl.Expr) -> pl.Expr:
    """A dwell may look negative across midnight, or in the small hours when the clocks go back."""
    basis = pl.col("planned_departure_basis")
    crosses_midnight = (basis == CLOCK) & (dwell_s < -DAY_S // 2)
    crosses_change = dwell_s.is_between(-HOUR_S, -HOUR_S // 2) & (
        pl.col("planned_arrival_s") % DAY_S < 4 * HOUR_S
    )
    is_comparable = basis == pl.col("planned_arrival_basis")
    return (dwell_s < 0) & is_comparable & ~crosses_midnight & ~crosses_change
