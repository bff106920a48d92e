"""Give the cells of a batch their types, and find those that cannot be read."""

from collections.abc import Callable

import polars as pl

from railopt.ingest.records.checks import Fault
from railopt.ingest.records.dates import DateReader
from railopt.ingest.records.detect import measurement_names
from railopt.ingest.records.schema import CLOCK, DAY_S, DELAY, KINDS
from railopt.ingest.records.times import read_delays, read_times
from railopt.ingest.tables.table import FAULT, LINE_NUMBER
from railopt.ingest.tables.values import flag, is_missing

_FLAG_DEFAULTS = {"stops": True, "cancelled": False}
_SHOWN_CHARACTERS = 40


def read_cells(cells: pl.DataFrame, dates: DateReader) -> tuple[pl.DataFrame, list[Fault]]:
    """From cells under railopt's names, make rows with the columns of `PARSED`, a row per stop or not."""
    faults = [Fault(cells[FAULT].is_not_null(), pl.col(FAULT))]
    texts = [name for name in ("train", "line", "station", "station_name") if name in cells.columns]
    rows = cells.select(LINE_NUMBER, *(_names(cells[name]) for name in texts))
    columns: dict[str, pl.Series | pl.Expr] = {} if "line" in texts else {"line": pl.lit(None, pl.String)}

    def checked(name: str, values: pl.Series, expected: str) -> pl.Series:
        faults.extend(_unread(cells[name], values, expected))
        return values

    for name, default in _FLAG_DEFAULTS.items():
        if name in cells.columns:
            columns[name] = checked(name, _flags(cells[name]), "true or false").fill_null(default)
        else:
            columns[name] = pl.lit(default)
    if "service_date" in cells.columns:
        columns["service_date"] = checked(
            "service_date", dates.read(cells["service_date"].cast(pl.String)), "a date"
        )
    kinds = (None,) if "event" in cells.columns else KINDS
    for kind in kinds:
        columns |= _times(cells, kind, dates, checked)
    rows = rows.with_columns(**columns)
    if "event" in cells.columns:
        faults.append(
            Fault(cells["kind"].is_null(), _complaint("event", "an event that railopt knows; set `events`"))
        )
        rows = _as_stops(rows, cells["kind"])
    if "service_date" not in cells.columns:
        rows = rows.with_columns(service_date=_date_of_plan())
    return _from_service_date(rows), faults


def _times(
    cells: pl.DataFrame,
    kind: str | None,
    dates: DateReader,
    checked: Callable[[str, pl.Series, str], pl.Series],
) -> dict[str, pl.Series | pl.Expr]:
    """The planned and the actual time of one kind of event, from whichever columns hold them."""
    suffix = f"_{kind}" if kind else ""
    columns: dict[str, pl.Series | pl.Expr] = {}
    for side, names in ("planned", (f"planned{suffix}",)), ("actual", measurement_names(kind)):
        seconds, basis = f"{side}{suffix}_s", f"{side}{suffix}_basis"
        name = next((name for name in names if name in cells.columns), None)
        if name is None:
            columns |= {seconds: pl.lit(None, pl.Int64), basis: pl.lit(None, pl.Int16)}
            continue
        if "delay" in name:
            reading = read_delays(cells[name].cast(pl.String), 60 if name.endswith("_min") else 1)
        else:
            reading = read_times(cells[name], dates)
        expected = "a plain number" if "delay" in name else "a time"
        columns |= {seconds: checked(name, reading["seconds"], expected), basis: reading["basis"]}
    return columns


def _names(cells: pl.Series) -> pl.Series:
    """Spellings that look alike are one name, and so are 101 and the 101.0 that pandas makes of it."""
    names = cells.cast(pl.String)
    if names.str.ends_with(".0").any():
        names = names.str.replace(r"^(\d+)\.0$", "${1}")
    if names.str.len_bytes().sum() != names.str.len_chars().sum():
        names = names.str.normalize("NFC").str.replace_all("\u00a0", " ", literal=True)
    return names


def _flags(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Boolean:
        return cells
    words = cells.cast(pl.String).unique().drop_nulls()
    answers = pl.select(flag(pl.lit(words))).to_series()
    return cells.cast(pl.String).replace_strict(words, answers, default=None, return_dtype=pl.Boolean)


def _unread(cells: pl.Series, values: pl.Series, expected: str) -> list[Fault]:
    if values.null_count() == cells.null_count():
        return []
    is_unread = pl.select(values.is_null() & ~is_missing(pl.lit(cells).cast(pl.String))).to_series()
    return [Fault(is_unread, _complaint(cells.name, expected))]


def _complaint(name: str, expected: str) -> pl.Expr:
    shown = pl.col(name).cast(pl.String).fill_null("").str.head(_SHOWN_CHARACTERS)
    return pl.concat_str(pl.lit(f"{name} '"), shown, pl.lit(f"' is not {expected}"))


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
    dated_s = (pl.when(pl.col(f"planned_{kind}_basis") != CLOCK).then(f"planned_{kind}_s") for kind in KINDS)
    return (pl.coalesce(dated_s) // DAY_S).cast(pl.Int32).cast(pl.Date)


def _from_service_date(rows: pl.DataFrame) -> pl.DataFrame:
    """Count timestamps from the service date, and drop a measurement of what was not planned or not run."""
    midnight_s = pl.col("service_date").cast(pl.Int64) * DAY_S

    def counted(time: str) -> pl.Expr:
        basis, seconds = pl.col(f"{time}_basis"), pl.col(f"{time}_s")
        return pl.when((basis == CLOCK) | (basis == DELAY)).then(seconds).otherwise(seconds - midnight_s)

    def measured(kind: str) -> pl.Expr:
        counts = pl.col(f"planned_{kind}_s").is_not_null() & ~pl.col("cancelled")
        return pl.when(counts).then(counted(f"actual_{kind}"))

    return rows.with_columns(
        **{f"planned_{kind}_s": counted(f"planned_{kind}") for kind in KINDS},
        **{f"actual_{kind}_s": measured(kind) for kind in KINDS},
    )
