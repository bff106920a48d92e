"""Reads the CSV that `railopt export` writes, after a planner has edited it in a spreadsheet."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railopt.errors import InputError, some, suggestion
from railopt.files.decoding import garblings
from railopt.files.rows import Rows, read_table
from railopt.files.values import as_written, flag, is_missing
from railopt.ingest.schema import DAY_S
from railopt.notices import Notice

_NAMES = ("corridor", "direction", "train", "station", "kind")
_SECONDS = ("optimized_s", "shift_s", "reference_s", "exported_s")
# A spreadsheet may put its own first day before a time.
_CLOCK = re.compile(
    r"(?:\d+[-/.]\d+[-/.]\d+[ T])?(\d{1,2})[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?",
    re.I,
)
_SHARE_OF_A_DAY = re.compile(r"0|[01][.,]\d+|\d[.,]\d+e-0?\d", re.I)
_ROUNDING_S = 0.51
_NEAR_S = 600


class SheetRow(NamedTuple):
    """One event of the cycle. `exported_s` is its time before anybody edited it."""

    corridor: str
    direction: str
    train: str
    station: str
    kind: str
    line: str | None
    stops: bool | None
    optimized_time: str | None
    clock_s: float | None
    optimized_s: float | None
    shift_s: float | None
    reference_s: float | None
    exported_s: float | None
    line_number: int


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    rows: list[SheetRow]
    hides_seconds: bool  # Then a clock time shows only the minute of a time that was left alone.
    notices: list[Notice]

    def error(self, row: SheetRow, cause: str) -> InputError:
        return InputError(f"{self.name}, line {row.line_number}: {cause}")

    def restored(self, rows: Iterable[SheetRow], **known: Iterable[str]) -> Iterator[SheetRow]:
        """With the `known` names of each column, where a code page has garbled them."""
        garbled = {column: garblings(names) for column, names in known.items()}
        for row in rows:
            meant = {
                column: own[cell] for column, own in garbled.items() if (cell := getattr(row, column)) in own
            }
            for column, names in meant.items():
                if len(names) > 1:
                    cause = f"{column} {getattr(row, column)!r} may be any of {some(map(repr, names))}"
                    raise self.error(row, f"{cause}. Their letters are lost: save the file as CSV UTF-8.")
            yield row._replace(**{column: names[0] for column, names in meant.items()})  # type: ignore[arg-type]

    def time_s(self, row: SheetRow, period_s: int) -> float:
        """Whichever of the clock time and the seconds was changed, or else what the shift gives."""
        was_s, clock_s = row.exported_s, self._clock_s(row, period_s)
        given_s = [each for each in (row.optimized_s, clock_s) if each is not None]
        changed_s = [each for each in given_s if was_s is None or abs(each - was_s) > _ROUNDING_S]
        if len(changed_s) == 2 and not self._shows(row.clock_s or 0, changed_s[0], period_s):
            raise self.error(
                row,
                f"optimized_time is {row.optimized_time} ({clock_s:g} s) but optimized_s is "
                f"{row.optimized_s:g}, which contradict each other. Make them agree, or empty one.",
            )
        if changed_s:
            return changed_s[0]
        if row.reference_s is not None and row.shift_s is not None:
            return row.reference_s + row.shift_s
        if not given_s:
            raise self.error(row, "has no time. Fill in optimized_time or optimized_s, or delete the row.")
        return given_s[0]

    def _clock_s(self, row: SheetRow, period_s: int) -> float | None:
        clock_s, was_s = row.clock_s, row.exported_s
        if clock_s is None or was_s is None:
            return clock_s
        if self._shows(clock_s, was_s, period_s):
            return was_s
        if was_s < 0 and period_s - _NEAR_S < clock_s < period_s:
            return clock_s - period_s
        return clock_s + DAY_S * (was_s - clock_s > DAY_S / 2)

    def _shows(self, clock_s: float, time_s: float, period_s: int) -> bool:
        """The export writes a time before 0 as one of the cycle before, and a spreadsheet drops days."""
        hidden_s = (time_s - clock_s + _ROUNDING_S) % (period_s if time_s < 0 else DAY_S)
        return hidden_s <= (60 if self.hides_seconds else 2 * _ROUNDING_S)


def read_sheet(path: Path, corridors: Collection[str]) -> Sheet:
    notices: list[Notice] = []
    table = read_table(path, _NAMES, ("line", "stops", "optimized_time", *_SECONDS), notices=notices)
    rows = Rows(str(path), table.with_columns(as_written(pl.col(*_NAMES, "line")).str.normalize("NFC")))
    if table.is_empty():
        raise InputError(f"{path}: has no rows.")
    for column in _NAMES:
        rows.filled(column)
    stops = pl.col("stops")
    rows.refuse(flag(stops).is_null() & ~is_missing(stops), "stops is {stops!r}, not true or false.")
    clocks = rows.text("optimized_time")
    clocks_s = pl.Series([text and _read_clock(text) for text in clocks], dtype=pl.Float64)
    rows.refuse(
        clocks.is_not_null() & clocks_s.is_null(),
        "optimized_time is {optimized_time!r}, which is no clock time such as 00:13:30.",
    )
    rows = rows.with_columns(
        direction=rows.choices("direction", ("forward", "reverse", "both")),
        kind=rows.choices("kind", ("arrival", "departure")),
        stops=flag(stops),
        clock_s=clocks_s,
        **{column: rows.numbers(column, float("nan")).fill_nan(None) for column in _SECONDS},
    ).with_columns(exported_s=pl.coalesce("exported_s", pl.col("reference_s") + pl.col("shift_s")))
    sheet = Sheet(str(path), [], bool((clocks.str.count_matches(":") == 1).all()), notices)
    written = map(SheetRow._make, rows.frame.select(SheetRow._fields).iter_rows())
    for row in sheet.restored(written, corridor=corridors):
        if row.corridor not in corridors:
            hint = suggestion(row.corridor, corridors) or f" There are {some(map(repr, corridors))}."
            raise sheet.error(row, f"no corridor is named {row.corridor!r}.{hint}")
        sheet.rows.append(row)
    return sheet


def _read_clock(text: str) -> float | None:
    if match := _CLOCK.fullmatch(text):
        hours, minutes, seconds, half = match.groups()
        hour = int(hours) if half is None else int(hours) % 12 + 12 * (half.lower() == "p")
        return 3600 * hour + 60 * int(minutes) + float((seconds or "0").replace(",", "."))
    if _SHARE_OF_A_DAY.fullmatch(text):
        # With few digits it may as well be 0.13 for 0:13.
        time_s = float(text.replace(",", ".")) * DAY_S
        return (
            float(round(time_s)) if len(text) >= 7 or abs(time_s - 60 * round(time_s / 60)) < 1e-6 else None
        )
    return None
