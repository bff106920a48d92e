"""Turn the rows of one table into `PARSED` rows, each judged on its own."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.errors import InputError
from railopt.files.table import FAULT, LINE_NUMBER, Table
from railopt.ingest.records.cells import EventReader, Fault, read_cells
from railopt.ingest.records.dates import DateReader
from railopt.ingest.records.detect import detect_format
from railopt.ingest.records.formats import SKIP
from railopt.ingest.records.schema import (
    CLOCK,
    DAY_S,
    DELAY,
    HOUR_S,
    KINDS,
    PARSED,
    SPANS,
    TIMES,
    span_length,
    spans_of,
)
from railopt.ingest.schema import STATION_NAMES
from railopt.notices import Notice

# A train may leave on the eve of its service date, and a sleeper may run for days.
_PLANNED_RANGE_S = (-DAY_S, 8 * DAY_S)
_MAX_DELAY_S = 2 * DAY_S


@dataclass(frozen=True)
class Summary:
    """What is known of a table once it has been read."""

    format: str
    timezone: str | None
    lists_coupled_trains: bool
    rows_read: int
    first_date: date | None
    last_date: date | None
    notices: tuple[Notice, ...]


class TableParser:
    """Iterate over `batches`, then ask for the `summary`, `rejected` and `station_names`."""

    def __init__(self, table: Table, source: RecordSource) -> None:
        self._table = table
        self._format = detect_format(table, source)
        self._timezone = source.timezone or self._format.timezone
        self._dates = DateReader(table.name, source.date_order)
        self._events = EventReader(table.name, source.events)
        self._counts: Counter[str] = Counter()
        self._service_dates: set[date] = set()
        self._faults = [pl.DataFrame(schema=SPANS)]
        self._skips = [pl.DataFrame(schema=SPANS)]
        self._names = [pl.DataFrame(schema=STATION_NAMES)]

    def batches(self) -> Iterator[pl.DataFrame]:
        """Raises `InputError` at the end if most rows are faulty."""
        columns = (*self._format.required, *self._format.optional)
        found = {column: at for column in columns if (at := self._table.position(column)) is not None}
        absent = {column: pl.lit(None, pl.String) for column in columns if column not in found}
        for batch in self._table.batches(found):
            self._counts["read"] += batch.height
            cells = (
                batch.lazy().with_columns(**absent).select(LINE_NUMBER, FAULT, **self._format.cells).collect()
            )
            rows = self._parsed(self._without_skipped(cells))
            if rows.height:
                self._take_stock(rows)
                yield rows.select(pl.col(name).cast(dtype) for name, dtype in PARSED.items())
        _refuse_if_mostly_faulty(self._table.name, pl.concat(self._faults), self._counts["parsed"])

    def rejected(self) -> pl.DataFrame:
        return pl.concat([*self._faults, *self._skips])

    def station_names(self) -> pl.DataFrame:
        return pl.concat(self._names).unique().sort(STATION_NAMES.names())

    def summary(self) -> Summary:
        return Summary(
            self._format.name,
            self._timezone,
            self._format.lists_coupled_trains,
            self._counts["read"],
            min(self._service_dates, default=None),
            max(self._service_dates, default=None),
            (*self._format.notices, *self._table.notices, *self._notices()),
        )

    def _without_skipped(self, cells: pl.DataFrame) -> pl.DataFrame:
        if "event" in cells.columns:
            cells = cells.with_columns(kind=self._events.read(cells["event"]))
            cells = cells.with_columns(
                pl.when(pl.col("kind") == "ignore").then(pl.lit("its event is set to be ignored")).alias(SKIP)
            )
        if SKIP not in cells.columns:
            return cells
        self._skips.append(spans_of(cells.select(LINE_NUMBER, reason=SKIP).drop_nulls()))
        return cells.filter(pl.col(SKIP).is_null())

    def _parsed(self, cells: pl.DataFrame) -> pl.DataFrame:
        rows, unreadable = read_cells(cells, self._dates)
        faults = [fault for fault in (*unreadable, *_row_faults(rows)) if fault.rows.any()]
        if not faults:
            return rows
        reason = pl.coalesce(pl.when(fault.rows).then(fault.reason) for fault in faults)
        reasons = cells.select(LINE_NUMBER, reason=reason)
        self._faults.append(spans_of(reasons.drop_nulls()))
        return rows.filter(reasons["reason"].is_null())

    def _take_stock(self, rows: pl.DataFrame) -> None:
        bases = [pl.col(f"{time}_basis") for time in TIMES]
        self._counts.update(
            rows.select(
                parsed=pl.len(),
                measured=pl.sum_horizontal(pl.col(f"actual_{kind}_s").count() for kind in KINDS),
                in_utc=pl.sum_horizontal((basis == 0).sum() for basis in bases),
            ).row(0, named=True)
        )
        self._service_dates.update(rows["service_date"].unique())
        names = rows.select("station", "^station_name$").unique()
        self._names.append(names.select("station", name=pl.coalesce("^station_name$", "station")))

    def _notices(self) -> Iterator[Notice]:
        if self._counts["in_utc"] and self._timezone is None:
            yield Notice(
                "records_in_utc",
                "Times are in UTC and the source has no timezone, so UTC is taken as the local clock. "
                'If it is not, set timezone, as in timezone = "Europe/Paris".',
            )
        if self._counts["parsed"] and not self._counts["measured"]:
            yield Notice("records_unmeasured", "No row has a measured time.")
        if pl.concat(self._faults).select(span_length().sum()).item():
            yield Notice("records_rejected", "Some rows could not be read; see rejected_rows.")


def _row_faults(rows: pl.DataFrame) -> list[Fault]:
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


def _refuse_if_mostly_faulty(name: str, faults: pl.DataFrame, sound_rows: int) -> None:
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
