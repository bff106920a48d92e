"""Turn the rows of one table into `PARSED` rows, and say what could not be used."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.errors import InputError, some
from railopt.files.table import FAULT, LINE_NUMBER, Table
from railopt.ingest.records.cells import PLACEHOLDER, UNKNOWN_STATUS, CellReader, Loss
from railopt.ingest.records.detect import detect_format
from railopt.ingest.records.doubts import Doubts
from railopt.ingest.records.formats import SKIP
from railopt.ingest.records.row_filter import RowFilter
from railopt.ingest.records.schema import (
    CLOCK,
    KINDS,
    OPTIONALLY_PARSED,
    PARSED,
    READER_VERSION,
    SPANS,
    spans_of,
)
from railopt.ingest.records.words import EventReader
from railopt.ingest.schema import DAY_S, HOUR_S, STATION_NAMES
from railopt.notices import Notice

_SHOWN_CHARACTERS = 40
# 2.02E+14 has lost digits. 1.00E+23 may be the British headcode 1E23, which has lost none.
_ROUNDED_ID = r"^\d[.,]\d{1,8}[eE]\+\d\d$"
_HEADCODE = r"^\d[.,]00E"
_COUNTS = {"seconds": "seconds after midnight", "minutes": "minutes after midnight", "unix": "Unix time"}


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
    reader_version: int = 1
    coarseness_s: int = 1  # how vague its times are, whatever grid they lie on


@dataclass
class _LostCells:
    """The cells of one column that were not used for one cause, with the first of their distinct texts."""

    first_line: int
    texts: list[str]
    count: int = 0


class TableParser:
    """Iterate over `batches`, then ask for the `summary`, `rejected` and `station_names`."""

    def __init__(self, table: Table, source: RecordSource) -> None:
        self._table, self._source = table, source
        self._format = detect_format(table, source)
        self._timezone = source.timezone or self._format.timezone
        self._filter = RowFilter(table, self._format, source)
        self._cells = CellReader(table.name, source, self._timezone)
        self._events = EventReader(table.name, source.events)
        self._found, self._absent = table.find((*self._format.required, *self._format.optional))
        self._found |= self._filter.columns
        is_native = self._format.name == "native"
        self._doubts = Doubts(table, list(self._found.values()), source) if is_native else None
        self._counts: Counter[str] = Counter()
        self._lost: dict[tuple[str, str], _LostCells] = {}
        self._service_dates: set[date] = set()
        self._faults: list[pl.DataFrame] = []
        self._skips: list[pl.DataFrame] = []
        self._names: set[tuple[str, str]] = set()

    def batches(self) -> Iterator[pl.DataFrame]:
        """Raises `InputError` at the end if most rows are faulty."""
        spare = self._doubts.spare if self._doubts else {}
        for batch in self._table.batches(self._found | spare):
            self._counts["read"] += batch.height
            rows = self._parsed(self._wanted_cells(batch, list(spare)))
            if rows.height:
                self._take_stock(rows)
                schema = {**PARSED, **OPTIONALLY_PARSED}
                yield rows.select(pl.col(name).cast(dtype) for name, dtype in schema.items() if name in rows)
        self._refuse_if_mostly_faulty()

    def rejected(self) -> pl.DataFrame:
        return pl.concat([SPANS.to_frame(), *self._faults, *self._skips])

    def station_names(self) -> pl.DataFrame:
        return pl.DataFrame(sorted(self._names), STATION_NAMES, orient="row")

    def summary(self) -> Summary:
        doubts = self._doubts.notices() if self._doubts else ()
        return Summary(
            self._format.name,
            self._timezone,
            self._format.lists_coupled_trains,
            self._counts["read"],
            min(self._service_dates, default=None),
            max(self._service_dates, default=None),
            tuple(dict.fromkeys((*self._format.notices, *self._table.notices, *self._notices(), *doubts))),
            READER_VERSION,
        )

    def _wanted_cells(self, batch: pl.DataFrame, spare: Sequence[str]) -> pl.DataFrame:
        """The cells under railopt's names, without the rows that are sound but of no use."""
        for title in self._found:
            if (dtype := batch.schema[title]) not in (pl.String, pl.Datetime):
                raise InputError(
                    f"{self._table.name}: the column {title!r} holds {dtype}, where plain values are needed."
                )
        table = batch.lazy().with_columns(**self._absent)
        if filters := self._filter.reasons():
            table = table.with_columns(pl.coalesce(filters).alias("filter's reason"))
        table, named = self._filter.cells(table)
        cells = table.select(LINE_NUMBER, FAULT, *spare, "^filter's reason$", **named).collect()
        reasons = [pl.col(name) for name in ("filter's reason", SKIP) if name in cells.columns]
        if "event" in cells.columns:
            cells = cells.with_columns(kind=self._events.read(cells["event"]))
            reasons.append(pl.when(kind="ignore").then(pl.lit("its event is set to be ignored")))
        if not reasons:
            return cells
        skipped = cells.select(
            LINE_NUMBER, reason=pl.when(pl.col(FAULT).is_null()).then(pl.coalesce(reasons))
        )
        self._skips.append(spans_of(skipped.drop_nulls()))
        return cells.filter(skipped["reason"].is_null())

    def _parsed(self, cells: pl.DataFrame) -> pl.DataFrame:
        rows, losses = self._cells.read(cells)
        tests = _faults(cells, rows, losses, self._cells.with_exponents)
        if faults := [(found, reason) for found, reason in tests if found.any()]:
            reason = pl.coalesce(pl.when(found).then(reason) for found, reason in faults)
            reasons = cells.select(LINE_NUMBER, reason=reason)
            self._faults.append(spans_of(reasons.drop_nulls()))
            self._counts["faulty"] += reasons["reason"].count()
            is_sound = reasons["reason"].is_null()
            cells, rows = cells.filter(is_sound), rows.filter(is_sound)
            losses = [loss._replace(rows=loss.rows.filter(is_sound)) for loss in losses]
        self._count_losses(cells, [loss for loss in losses if loss.rows.any()])
        if self._doubts and rows.height:
            self._doubts.watch(cells, rows)
        return rows

    def _count_losses(self, cells: pl.DataFrame, losses: Sequence[Loss]) -> None:
        for column, cause, rows in losses:
            texts = cells[column].filter(rows).cast(pl.String).str.head(_SHOWN_CHARACTERS)
            first = _LostCells(
                cells[LINE_NUMBER].filter(rows)[0], texts.unique(maintain_order=True)[:5].to_list()
            )
            self._lost.setdefault((column, cause), first).count += len(texts)
        if spoilt := [loss.rows for loss in losses if loss.cause not in (PLACEHOLDER, UNKNOWN_STATUS)]:
            self._counts["spoilt"] += pl.select(pl.any_horizontal(spoilt).sum()).item()

    def _refuse_if_mostly_faulty(self) -> None:
        """So many faults come from a wrong setting, which the rest may share. Two odd cells prove nothing."""
        rejected, spoilt = self._counts["faulty"], self._counts["spoilt"] * (self._counts["spoilt"] > 2)
        if rejected + spoilt <= self._counts["parsed"] - spoilt:
            return
        if rejected >= spoilt:
            line_number, _, reason = self._faults[0].row(0)
        else:
            (column, cause), lost = max(self._lost.items(), key=lambda item: item[1].count)
            line_number, reason = lost.first_line, f"{column} {lost.texts[0]!r} {cause}; see `values`"
        raise InputError(
            f"{self._table.name}: {rejected + spoilt:,} of {rejected + self._counts['parsed']:,} rows "
            f"cannot be used, so none was loaded. The first, on line {line_number}: {reason}."
        )

    def _take_stock(self, rows: pl.DataFrame) -> None:
        self._counts.update(
            rows.select(
                parsed=pl.len(),
                measured=pl.sum_horizontal(pl.col(f"actual_{kind}_s").count() for kind in KINDS),
                in_utc=pl.sum_horizontal((pl.col("^.*_basis$") == 0).sum()),
                extra=pl.col("extra").sum() if "extra" in rows.columns else 0,
            ).row(0, named=True)
        )
        self._service_dates.update(rows["service_date"].unique())
        names = rows.select("station", "^station_name$").unique()
        stations, others = (names.to_series(at).to_list() for at in (0, -1))
        self._names.update((station, name or station) for station, name in zip(stations, others, strict=True))

    def _notices(self) -> Iterator[Notice]:
        if self._counts["in_utc"] and self._timezone is None:
            yield Notice(
                "records_in_utc",
                "Times are in UTC and the source has no timezone, so UTC is taken as the local clock. "
                'If it is not, set timezone, as in timezone = "Europe/Paris".',
            )
        if self._counts["parsed"] and not self._counts["measured"]:
            yield Notice("records_unmeasured", "No row has a measured time.")
        if self._counts["read"] and not self._counts["parsed"]:
            yield Notice("records_filtered", "Every row is left out; rejected_rows says why.")
        if self._faults:
            yield Notice("records_rejected", "Some rows could not be read; see rejected_rows.")
        if extra := self._counts["extra"]:
            message = (
                f"{extra:,} rows are of extra runs outside the timetable. They are stored, but not used."
            )
            yield Notice("records_extra", message, "note")
        spellings = set(self._cells.digits.of_column.values()) - {
            None,
            "hhmm",
            "hhmmss",
            self._source.time_format,
        }
        for spelling in sorted(map(str, spellings)):
            message = (
                f"Times in digits are read as {_COUNTS.get(spelling, spelling)}; `time_format` can say so."
            )
            yield Notice("records_time_format", message, "note")
        for (column, cause), lost in self._lost.items():
            yield _loss_notice(column, cause, lost)


def _loss_notice(column: str, cause: str, lost: _LostCells) -> Notice:
    place = f"in {lost.count:,} of the rows, first on line {lost.first_line}"
    text = lost.texts[0]
    if cause == PLACEHOLDER:
        return Notice(
            "records_placeholder", f"`{column}` has a placeholder such as {text!r} {place}.", "note"
        )
    if cause == UNKNOWN_STATUS:
        return Notice(
            "records_status",
            f"`{column}` is {some(map(repr, lost.texts))} {place}, which count as measured. Say what each "
            f'word means, as in values.{column} = {{ "{text}" = "measured" }}, "forecast" or "cancelled".',
        )
    return Notice(
        "records_unread",
        f"`{column}` {cause} {place}: {text!r}. Those cells count as empty; `values` can say what they mean.",
    )


def _faults(
    cells: pl.DataFrame, rows: pl.DataFrame, losses: Sequence[Loss], may_be_rounded: Collection[str]
) -> Iterator[tuple[pl.Series, pl.Expr]]:
    """The rows that have each fault, and its reason as an expression on their cells. The first counts."""
    yield cells[FAULT].is_not_null(), pl.col(FAULT)
    if "kind" in cells.columns:
        yield cells["kind"].is_null(), _complaint("event", "is not an event that railopt knows; set `events`")
    for name in "train", "station":
        if name in may_be_rounded:
            is_rounded = rows[name].str.contains(_ROUNDED_ID) & ~rows[name].str.contains(_HEADCODE)
            cause = "is an id that a spreadsheet has rounded; export that column as text"
            yield is_rounded, _complaint(name, cause)
    arrival_s, departure_s = (pl.col(f"planned_{kind}_s") for kind in KINDS)
    tests = {
        "has no train": pl.col("train").is_null(),
        "has no station": pl.col("station").is_null(),
        "has no planned time": arrival_s.is_null() & departure_s.is_null(),
        "has no service date": pl.col("service_date").is_null(),
        "is planned to depart before it arrives": _departs_before_arriving(departure_s - arrival_s),
    }
    found = rows.select(**tests)
    for column, cause, is_lost in losses:
        if column == "service_date" or column.startswith("planned"):
            is_fatal = found["has no service date" if column == "service_date" else "has no planned time"]
            yield is_lost & is_fatal, _complaint(column, cause)
    yield from ((each, pl.lit(each.name)) for each in found)


def _complaint(name: str, cause: str) -> pl.Expr:
    shown = pl.col(name).cast(pl.String).fill_null("").str.head(_SHOWN_CHARACTERS)
    return pl.concat_str(pl.lit(f"{name} '"), shown, pl.lit(f"' {cause}"))


def _departs_before_arriving(dwell_s: pl.Expr) -> pl.Expr:
    """A dwell may look negative across midnight, or in the small hours when the clocks go back."""
    basis = pl.col("planned_departure_basis")
    crosses_midnight = (basis == CLOCK) & (dwell_s < -DAY_S // 2)
    crosses_change = dwell_s.is_between(-HOUR_S, -HOUR_S // 2) & (
        pl.col("planned_arrival_s") % DAY_S < 4 * HOUR_S
    )
    is_comparable = basis == pl.col("planned_arrival_basis")
    return (dwell_s < 0) & is_comparable & ~crosses_midnight & ~crosses_change
