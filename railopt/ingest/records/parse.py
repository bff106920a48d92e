"""Turn the rows of one table into `PARSED` rows, each judged on its own."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.files.table import FAULT, LINE_NUMBER, Table
from railopt.ingest.records import checks
from railopt.ingest.records.cells import read_cells
from railopt.ingest.records.dates import DateReader
from railopt.ingest.records.detect import detect_format
from railopt.ingest.records.events import EventReader
from railopt.ingest.records.formats import SKIP
from railopt.ingest.records.schema import (
    KINDS,
    PARSED,
    SPANS,
    TIMES,
    span_length,
    spans_of,
)
from railopt.ingest.schema import STATION_NAMES
from railopt.notices import Notice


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
        checks.refuse_if_mostly_faulty(self._table.name, pl.concat(self._faults), self._counts["parsed"])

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
        faults = [fault for fault in (*unreadable, *checks.row_faults(rows)) if fault.rows.any()]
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
