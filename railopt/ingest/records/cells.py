"""Give the cells of a table their types. One that cannot be used is left empty, and accounted for."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.files.table import LINE_NUMBER
from railopt.files.values import flag, is_missing
from railopt.ingest.records.dates import DateReader
from railopt.ingest.records.detect import measurement_name
from railopt.ingest.records.digits import DigitSpellings
from railopt.ingest.records.placeholders import (
    PLACEHOLDER_TEXT,
    find_placeholders,
    may_hold_placeholder,
    without_times,
)
from railopt.ingest.records.schema import CLOCK, DELAY, KINDS, TIMES
from railopt.ingest.records.times import on_local_clock, read_delays, read_times
from railopt.ingest.records.words import statuses_of
from railopt.ingest.schema import DAY_S

Columns = dict[str, pl.Series | pl.Expr]

PLACEHOLDER = "stands for no time"
UNKNOWN_STATUS = "is no status that railopt knows"

_NAMES = ("train", "line", "station", "station_name")
_FLAG_DEFAULTS = {"stops": True, "cancelled": False}
_TIME_COLUMNS = (*TIMES, "planned", "actual", "polled_at")
# A train may leave on the eve of its service date, and a sleeper may run for days.
_PLANNED_RANGE_S = (-DAY_S, 8 * DAY_S)
_MAX_DELAY_S = 2 * DAY_S
_SCIENTIFIC = r"^[1-9][.,][0-9]+[eE]\+[0-9]{2}$"
_YEAR_S = 366 * DAY_S


class Loss(NamedTuple):
    """The `rows` whose cell in `column` was not used, and the `cause`, as in "is not a time"."""

    column: str
    cause: str
    rows: pl.Series


class CellReader:
    """Reads the batches of one table, and remembers how it spells dates and times."""

    def __init__(self, name: str, source: RecordSource, timezone: str | None) -> None:
        self._dates = DateReader(name, source.date_order)
        self._timezone = timezone
        self.digits = DigitSpellings(name, source.time_format)
        self.with_exponents: set[str] = set()  # the columns of names in which any was written like 1E+5
        self._cells = pl.DataFrame()
        self._days: pl.Series | None = None
        self._losses: dict[tuple[str, str], pl.Series] = {}

    def read(self, cells: pl.DataFrame) -> tuple[pl.DataFrame, list[Loss]]:
        """From cells under railopt's names, a row per stop or per event, make `PARSED`'s columns."""
        self._cells, self._losses = cells, {}
        rows = cells.select(LINE_NUMBER, "^extra$").with_columns(**self._names(), **self._flags())
        if "service_date" in cells.columns:
            days = self._dates.read(cells["service_date"].cast(pl.String))
            self._days = self._checked("service_date", days, "a date")
        self.digits.learn({name: cells[name] for name in _TIME_COLUMNS if name in cells.columns}, self._days)
        if "event" in cells.columns:
            rows = _as_stops(self._with_events(rows, (None,)), cells["kind"])
        else:
            rows = self._with_events(rows, KINDS)
        if "polled_at" in cells.columns:
            rows = rows.with_columns(**self._time("polled", "polled_at")[0])
        rows = rows.with_columns(service_date=_date_of_plan() if self._days is None else self._days)
        rows = self._without_implausible(_from_service_date(rows))
        return rows, [Loss(*key, is_lost) for key, is_lost in self._losses.items()]

    def _names(self) -> Columns:
        columns: Columns = {"line": pl.lit(None, pl.String)}
        for name in (name for name in _NAMES if name in self._cells.columns):
            names = self._cells[name].cast(pl.String)
            text = names.str.join().item()  # One search of all is much quicker than one of each.
            columns[name] = _names(names, text)
            self.with_exponents.update([name] * ("+" in text))
        return columns

    def _flags(self) -> Columns:
        columns: Columns = {name: pl.lit(default) for name, default in _FLAG_DEFAULTS.items()}
        for name, default in _FLAG_DEFAULTS.items():
            if name in self._cells.columns:
                flags = self._checked(name, _flags(self._cells[name]), "true or false")
                columns[name] = flags.fill_null(default)
        return columns

    def _with_events(self, rows: pl.DataFrame, kinds: tuple[str | None, ...]) -> pl.DataFrame:
        """Add the times. A status, or a word in place of a time, may say that there is no measurement."""
        of_row, cancellations, actuals = self._statuses("status"), [], []
        for kind in kinds:
            planned, actual = (f"{side}_{kind}" if kind else side for side in ("planned", "actual"))
            measurements, words = self._time(actual, measurement_name(self._cells.columns, kind))
            rows = rows.with_columns(**self._time(planned, planned)[0], **measurements)
            for statuses in (*of_row, *self._statuses(f"{kind}_status"), *words):
                is_void = statuses.is_in(["forecast", "unmeasured", "cancelled"]).fill_null(False)
                rows = without_times(rows, {actual: is_void})
                cancellations.append(statuses.eq_missing("cancelled"))
            actuals.append(pl.col(f"{actual}_s").is_null())
        if not cancellations:
            return rows
        return rows.with_columns(
            pl.col("cancelled") | pl.any_horizontal(cancellations) & pl.all_horizontal(actuals)
        )

    def _statuses(self, name: str) -> list[pl.Series]:
        if name not in self._cells.columns:
            return []
        statuses = statuses_of(self._cells[name])
        self._lose(name, UNKNOWN_STATUS, self._unread(name, statuses))
        return [statuses]

    def _time(self, time: str, name: str | None) -> tuple[Columns, list[pl.Series]]:
        """Read a time from the column `name`. Also return the statuses of any words in a measurement."""
        if name is None or name not in self._cells.columns:
            return {f"{time}_s": pl.lit(None, pl.Int64), f"{time}_basis": pl.lit(None, pl.Int16)}, []
        cells = self._cells[name]
        if "delay" in name:
            reading = read_delays(cells.cast(pl.String), 60 if name.endswith("_min") else 1)
        else:
            reading = read_times(cells, self._dates, self.digits.of_column.get(name))
            reading = on_local_clock(reading, self._days, self._timezone)
        words = []
        if reading["seconds"].null_count() != cells.null_count():
            texts = pl.select(pl.when(self._unread(name, reading["seconds"])).then(cells.cast(pl.String)))
            unread = texts.to_series()
            if time.startswith("actual"):
                words = [statuses_of(unread)]
                on_time = pl.when(words[0] == "punctual")
                reading = reading.select(
                    seconds=on_time.then(0).otherwise("seconds"), basis=on_time.then(DELAY).otherwise("basis")
                )
                unread = pl.select(pl.when(words[0].is_null()).then(unread)).to_series()
            is_placeholder = unread.str.contains(PLACEHOLDER_TEXT)
            self._lose(name, PLACEHOLDER, is_placeholder)
            self._lose(name, "is not a plain number" if "delay" in name else "is not a time", ~is_placeholder)
        return {f"{time}_s": reading["seconds"], f"{time}_basis": reading["basis"]}, words

    def _without_implausible(self, rows: pl.DataFrame) -> pl.DataFrame:
        is_plan_far = ~pl.col("^planned_(arrival|departure)_s$").is_between(*_PLANNED_RANGE_S)
        if not rows.select(pl.any_horizontal(may_hold_placeholder(), is_plan_far).any()).item():
            return rows
        placeholders = find_placeholders(rows)
        for time, is_lost in placeholders.items():
            self._lose(self._column_of(time), PLACEHOLDER, is_lost)
        rows = without_times(rows, placeholders)
        for time, distance_s, is_far, cause in _distances():
            is_lost = rows.select(is_far.fill_null(False)).to_series()
            if is_lost.any():
                column = self._column_of(time)
                # Decades away lies a calendar's zero, such as 1970. A wrong spelling has many dates there.
                is_remote = rows.select(distance_s.abs() > 20 * _YEAR_S).to_series() & is_lost
                is_zero = is_remote & (self._cells[column].filter(is_remote).n_unique() <= 2)
                self._lose(column, PLACEHOLDER, is_zero)
                self._lose(column, cause, is_lost & ~is_zero)
                rows = without_times(rows, {time: is_lost})
        return rows

    def _column_of(self, time: str) -> str:
        side, _, kind = time.partition("_")
        per_stop = "event" not in self._cells.columns
        if side == "planned":
            return time if per_stop else side
        return measurement_name(self._cells.columns, kind if per_stop else None) or time

    def _checked(self, name: str, values: pl.Series, expected: str) -> pl.Series:
        if values.null_count() != self._cells[name].null_count():
            self._lose(name, f"is not {expected}", self._unread(name, values))
        return values

    def _unread(self, name: str, values: pl.Series) -> pl.Series:
        return self._cells.select(~is_missing(pl.col(name).cast(pl.String)) & values.is_null()).to_series()

    def _lose(self, name: str, cause: str, rows: pl.Series) -> None:
        if rows.any():
            self._losses[name, cause] = rows.fill_null(False) | self._losses.get((name, cause), False)


def _distances() -> Iterator[tuple[str, pl.Expr, pl.Expr, str]]:
    """Each time with its distance from where it belongs, whether that is too far, and the words for it."""
    for kind in KINDS:
        planned_s, actual_s = pl.col(f"planned_{kind}_s"), pl.col(f"actual_{kind}_s")
        is_far = ~planned_s.is_between(*_PLANNED_RANGE_S)
        yield f"planned_{kind}", planned_s, is_far, "is days away from its service date"
        basis = pl.col(f"actual_{kind}_basis")
        delay_s = pl.when(basis == DELAY).then(actual_s).otherwise(actual_s - planned_s)
        is_far = (basis != CLOCK) & (delay_s.abs() > _MAX_DELAY_S)
        yield f"actual_{kind}", delay_s, is_far, "is more than two days early or late"


def _names(names: pl.Series, text: str) -> pl.Series:
    """Spellings that look alike are one name, and so are 101, pandas' 101.0 and 1.01E+02."""
    if "." in text:
        names = names.str.replace(r"^(\d+)\.0$", "${1}")
    if "+" in text:
        spelt = names.filter(names.str.contains(_SCIENTIFIC)).unique()
        numbers = {each: Decimal(each.replace(",", ".")) for each in spelt}
        names = names.replace(
            {each: str(int(number)) for each, number in numbers.items() if _is_exact(number)}
        )
    if not text.isascii():
        names = names.str.normalize("NFC").str.replace_all("\u00a0", " ", literal=True)
    return names


def _is_exact(number: Decimal) -> bool:
    """Whether it is whole, and all its digits are written out."""
    return len(number.as_tuple().digits) > number.adjusted() and number == number.to_integral_value()


def _flags(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Boolean:
        return cells
    words = cells.cast(pl.String).unique().drop_nulls()
    answers = pl.select(flag(pl.lit(words))).to_series()
    if cells.name == "cancelled":
        answers = answers.fill_null(statuses_of(words) == "cancelled")
    return cells.cast(pl.String).replace_strict(words, answers, default=None, return_dtype=pl.Boolean)


def _as_stops(rows: pl.DataFrame, kinds: pl.Series) -> pl.DataFrame:
    """An arrival becomes a stop with no departure, and the reverse; they are paired when a run is whole."""
    return rows.with_columns(
        *(
            pl.when(kinds.is_in([kind, "pass"])).then(f"{side}_{part}").alias(f"{side}_{kind}_{part}")
            for kind in KINDS
            for side in ("planned", "actual")
            for part in ("s", "basis")
        ),
        stops=pl.col("stops") & (kinds != "pass"),
    )


def _date_of_plan() -> pl.Expr:
    def dated_s(time: str) -> pl.Expr:
        return pl.when(pl.col(f"{time}_basis") != CLOCK, pl.col(f"{time}_s") > _YEAR_S).then(f"{time}_s")

    return (pl.coalesce(dated_s(f"planned_{kind}") for kind in KINDS) // DAY_S).cast(pl.Int32).cast(pl.Date)


def _from_service_date(rows: pl.DataFrame) -> pl.DataFrame:
    """Count timestamps from the service date, and drop a measurement of what was not planned or not run."""
    midnight_s = pl.col("service_date").cast(pl.Int64) * DAY_S

    def counted(time: str) -> pl.Expr:
        basis, seconds = pl.col(f"{time}_basis"), pl.col(f"{time}_s")
        if {rows[f"{time}_basis"].min(), rows[f"{time}_basis"].max()} in ({CLOCK}, {DELAY}):
            return seconds
        return pl.when((basis == CLOCK) | (basis == DELAY)).then(seconds).otherwise(seconds - midnight_s)

    def measured(kind: str) -> pl.Expr:
        counts = pl.col(f"planned_{kind}_s").is_not_null() & ~pl.col("cancelled")
        return pl.when(counts).then(counted(f"actual_{kind}"))

    if "polled_s" in rows.columns:
        rows = rows.with_columns(polled_s=counted("polled").clip(-_YEAR_S, _YEAR_S))
    return rows.with_columns(
        **{f"planned_{kind}_s": counted(f"planned_{kind}") for kind in KINDS},
        **{f"actual_{kind}_s": measured(kind) for kind in KINDS},
    )
