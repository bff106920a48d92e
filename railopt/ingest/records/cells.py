"""Give the cells of a batch their types, and find those that cannot be read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from railopt.errors import InputError
from railopt.files.table import FAULT, LINE_NUMBER, folded
from railopt.files.values import flag, is_missing
from railopt.ingest.records.dates import DateReader
from railopt.ingest.records.detect import measurement_names
from railopt.ingest.records.schema import CLOCK, DAY_S, DELAY, KINDS
from railopt.ingest.records.times import read_delays, read_times

Columns = dict[str, pl.Series | pl.Expr]

_NAMES = ("train", "line", "station", "station_name")
_FLAG_DEFAULTS = {"stops": True, "cancelled": False}
_SHOWN_CHARACTERS = 40
_WORDS = {
    "arrival": "a ka ar arr arrival arrive arrives arrived aankomst an ank ankunft ankomst arrivée arrivee "
    "arrivo llegada",
    "departure": "v kv dep departure depart departs departed vertrek ab abf abfahrt avgång avgang afgang "
    "départ partenza salida",
    "pass": "pass passes passed passing passage through doorkomst durchfahrt transito",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}


class Fault(NamedTuple):
    """The `rows` that have one fault, and its `reason` as an expression on their cells."""

    rows: pl.Series
    reason: pl.Expr


def read_cells(cells: pl.DataFrame, dates: DateReader) -> tuple[pl.DataFrame, list[Fault]]:
    """From cells under railopt's names, a row per stop or per event, make rows with `PARSED`'s columns."""
    reader = _CellReader(cells, dates)
    rows = cells.select(LINE_NUMBER).with_columns(**reader.names(), **reader.flags())
    if "service_date" in cells.columns:
        rows = rows.with_columns(service_date=reader.service_dates())
    if "event" in cells.columns:
        rows = _as_stops(rows.with_columns(**reader.times(None)), reader.event_kinds())
    else:
        rows = rows.with_columns(**reader.times("arrival"), **reader.times("departure"))
    if "service_date" not in cells.columns:
        rows = rows.with_columns(service_date=_date_of_plan())
    return _from_service_date(rows), reader.faults


class _CellReader:
    """Each method reads some columns, and adds the cells that it cannot read to `faults`."""

    def __init__(self, cells: pl.DataFrame, dates: DateReader) -> None:
        self._cells, self._dates = cells, dates
        self.faults = [Fault(cells[FAULT].is_not_null(), pl.col(FAULT))]

    def names(self) -> Columns:
        given = {name: _names(self._cells[name]) for name in _NAMES if name in self._cells.columns}
        return {"line": pl.lit(None, pl.String), **given}

    def flags(self) -> Columns:
        columns: Columns = {name: pl.lit(default) for name, default in _FLAG_DEFAULTS.items()}
        for name, default in _FLAG_DEFAULTS.items():
            if name in self._cells.columns:
                columns[name] = self._checked(name, _flags(self._cells[name]), "true or false").fill_null(
                    default
                )
        return columns

    def service_dates(self) -> pl.Series:
        return self._checked(
            "service_date", self._dates.read(self._cells["service_date"].cast(pl.String)), "a date"
        )

    def event_kinds(self) -> pl.Series:
        kinds = self._cells["kind"]
        self.faults.append(
            Fault(kinds.is_null(), _complaint("event", "an event that railopt knows; set `events`"))
        )
        return kinds

    def times(self, kind: str | None) -> Columns:
        planned, actual = (f"{side}_{kind}" if kind else side for side in ("planned", "actual"))
        return self._time(planned, (planned,)) | self._time(actual, measurement_names(kind))

    def _time(self, time: str, candidates: Sequence[str]) -> Columns:
        """Read one time from the first of the columns that may hold it."""
        name = next((name for name in candidates if name in self._cells.columns), None)
        if name is None:
            return {f"{time}_s": pl.lit(None, pl.Int64), f"{time}_basis": pl.lit(None, pl.Int16)}
        if name == time:
            reading, expected = read_times(self._cells[name], self._dates), "a time"
        else:
            unit_s = 60 if name.endswith("_min") else 1
            reading, expected = read_delays(self._cells[name].cast(pl.String), unit_s), "a plain number"
        return {
            f"{time}_s": self._checked(name, reading["seconds"], expected),
            f"{time}_basis": reading["basis"],
        }

    def _checked(self, name: str, values: pl.Series, expected: str) -> pl.Series:
        if values.null_count() != self._cells[name].null_count():
            is_unread = self._cells.select(~is_missing(pl.col(name).cast(pl.String)) & values.is_null())
            self.faults.append(Fault(is_unread.to_series(), _complaint(name, expected)))
        return values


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


class EventReader:
    """Reads the event words of one file. The letters D and P take their meaning from the others in it."""

    def __init__(self, name: str, configured: Mapping[str, str]) -> None:
        self._name = name
        self._configured = {folded(word): kind for word, kind in configured.items()}
        self._seen: set[str] = set()

    def read(self, words: pl.Series) -> pl.Series:
        """Return arrival, departure, pass or ignore, and null for an unknown word."""
        distinct = {word: folded(word) for word in words.drop_nulls().unique()}
        self._seen.update(distinct.values())
        kinds = _KINDS | self._letters() | self._configured
        meanings = {word: kinds.get(key) for word, key in distinct.items()}
        return words.replace_strict(meanings, default=None, return_dtype=pl.String)

    def _letters(self) -> dict[str, str]:
        known = _KINDS | self._configured
        if any(known.get(word) == "departure" for word in self._seen):
            return {"d": "pass", "p": "pass"}  # Dutch has A, V and D; English has A, D and P.
        if "p" in self._seen and "d" not in self._seen and "p" not in known:
            raise InputError(
                f"{self._name}: the event 'P' may be a pass or a departure. "
                'Set events = { P = "pass" } or { P = "departure" } for this source.'
            )
        return {"d": "departure", "p": "pass"}
