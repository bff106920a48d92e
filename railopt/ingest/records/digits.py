"""Times in bare digits. 1305 may be hhmm or minutes and 1910141305 a date or Unix time, so no cell is
judged alone: the spelling is chosen for whole columns."""

import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import date

import polars as pl

from railopt.config.record_source import TimeFormat
from railopt.errors import InputError, some
from railopt.ingest.records.schema import CLOCK, LOCAL
from railopt.ingest.schema import DAY_S, HOUR_S

_LAYOUTS: dict[TimeFormat, str] = {
    "yymmddhhmm": "%y%m%d%H%M",
    "yymmddhhmmss": "%y%m%d%H%M%S",
    "yyyymmddhhmm": "%Y%m%d%H%M",
    "yyyymmddhhmmss": "%Y%m%d%H%M%S",
}
_DATED: tuple[TimeFormat, ...] = ("unix", *_LAYOUTS)
_LAST_CLOCK_S = 3 * DAY_S
_SAMPLE = 2_000
# Two in five counts of seconds or minutes end in 60 to 99, which no clock shows. A few faulty cells do too.
_FAULTY_SHARE, _COUNTED_SHARE = 0.1, 0.18
# So many distinct values do not all look like a clock, or like a date, by chance.
_BEYOND_CHANCE = 10


def read_digits(cells: pl.Series, spelling: TimeFormat) -> tuple[pl.Series, int]:
    """The seconds, null where a cell does not fit the spelling, and their basis."""
    if cells.str.contains(".", literal=True).any():
        cells = cells.str.replace(r"\.0+$", "")
    if spelling in _LAYOUTS:
        is_whole = cells.str.len_bytes() == len(spelling)
        moments = cells.str.to_datetime(_LAYOUTS[spelling], time_unit="ms", strict=False)
        return pl.select(pl.when(is_whole).then(moments.dt.epoch("s"))).to_series(), LOCAL
    number = pl.col("number")
    if spelling == "unix":  # In seconds or a thousandth of the unit before, from 2001 to 2065.
        units = (number // 1000**power for power in range(4))
        seconds = pl.coalesce(pl.when(each.is_between(10**9, 3 * 10**9)).then(each) for each in units)
    elif spelling in ("seconds", "minutes"):
        seconds = number * (60 if spelling == "minutes" else 1)
        seconds = pl.when(number.is_between(0, _LAST_CLOCK_S) & (seconds < _LAST_CLOCK_S)).then(seconds)
    else:
        clock = number * 100 if spelling == "hhmm" else number
        hour, minute, second = clock // 10_000, clock // 100 % 100, clock % 100
        fits = hour.is_between(0, 47) & (minute < 60) & (second < 60)
        seconds = pl.when(fits).then(hour * HOUR_S + minute * 60 + second)
    numbers = cells.cast(pl.Int64, strict=False).to_frame("number")
    return numbers.select(seconds).to_series(), 0 if spelling == "unix" else CLOCK


class DigitSpellings:
    """Learns how each column of times in one file is spelt, from the first batch in which it has values."""

    def __init__(self, name: str, stated: TimeFormat | None) -> None:
        self._name, self._stated = name, stated
        self.of_column: dict[str, TimeFormat | None] = {}

    def learn(self, columns: Mapping[str, pl.Series], days: pl.Series | None) -> None:
        """Columns of like width are judged together, since a plan alone has few distinct times."""
        alike: defaultdict[int, dict[str, pl.Series]] = defaultdict(dict)
        for name, cells in columns.items():
            if name in self.of_column or cells.dtype != pl.String:
                continue
            ends = {str(cells.first(ignore_nulls=True)), str(cells.last(ignore_nulls=True))}
            if sum(":" in text for text in ends) == 2:  # Most files need no closer look.
                self.of_column[name] = None
                continue
            texts = _telling_values(cells)
            digits = texts.filter(texts.str.contains(r"^[0-9]+$"))
            if 2 * len(digits) > len(texts):
                alike[_width(digits)][name] = digits
            elif len(texts):
                self.of_column[name] = None
        for width, samples in alike.items():
            digits = pl.concat(samples.values()).unique().sort()
            candidates = _dated(digits, days) if width > 6 else _of_the_day(digits, width)
            if self._stated and (self._stated in candidates or len(alike) == 1):
                candidates = [self._stated]
            if len(candidates) > 1:
                choices = " or ".join(f'"{spelling}"' for spelling in candidates)
                raise InputError(
                    f"{self._name}: the times in {some(samples)}, such as {digits[-1]}, are ambiguous. "
                    f"Set time_format = {choices} for this source."
                )
            self.of_column.update(dict.fromkeys(samples, candidates[0] if candidates else None))


def _telling_values(cells: pl.Series) -> pl.Series:
    """Distinct values from all over the column, without those that may stand for no time."""
    texts = cells.drop_nulls()
    texts = texts.gather_every(len(texts) // _SAMPLE + 1).str.replace(r"^(\d+)\.0+$", "${1}").unique()
    return texts.filter(~texts.str.contains(r"^(0+|-1|-?9{3,}|\D*)$"))


def _width(digits: pl.Series) -> int:
    """The number of digits that the column's times would have with their leading zeros, faulty ones apart."""
    lengths = digits.str.len_bytes().sort()
    widest: int = lengths[-1 - math.ceil(_FAULTY_SHARE * len(lengths)) * (len(lengths) > 3)]
    return 4 if widest <= 4 else max(widest, 6)


def _of_the_day(digits: pl.Series, width: int) -> list[TimeFormat]:
    """The spellings that remain possible for times with no date."""
    clock: TimeFormat = "hhmm" if width == 4 else "hhmmss"
    numbers = digits.cast(pl.Int64, strict=False)
    misfits, total = read_digits(digits, clock)[0].null_count(), len(digits)
    may_be_minutes = width == 4 and (numbers >= 2 * DAY_S // 60).sum() <= _FAULTY_SHARE * total
    count: TimeFormat = "minutes" if may_be_minutes else "seconds"
    if misfits >= _COUNTED_SHARE * total and (misfits >= 3 or 2 * misfits >= total):
        return [count]
    if misfits > max(2, _FAULTY_SHARE * total):
        return [clock, count]
    if width == 4 or (numbers >= 100_000).any() or digits.str.starts_with("0").any():
        return [clock]
    if total >= _BEYOND_CHANCE:
        return [count] if (numbers % 60 == 0).all() else [clock]
    return [clock, count]


def _dated(digits: pl.Series, days: pl.Series | None) -> list[TimeFormat]:
    """The spellings that remain possible for times with a date. The service dates decide, if given."""
    middles_s = {}
    for spelling in _DATED:
        seconds = read_digits(digits, spelling)[0].drop_nulls().sort()
        if len(seconds) >= (1 - _FAULTY_SHARE) * len(digits) - 1 and 2 * len(seconds) > len(digits):
            middles_s[spelling] = seconds[len(seconds) // 2]
    if days is not None and days.count():
        numbers = days.cast(pl.Int64).drop_nulls().sort()
        first_s, last_s = (numbers[0] - 10) * DAY_S, (numbers[-1] + 10) * DAY_S
    else:  # Records are of the past.
        first_s, last_s = 0, ((date.today() - date(1970, 1, 1)).days + 366) * DAY_S
    candidates = [each for each, middle_s in middles_s.items() if first_s <= middle_s <= last_s]
    candidates = candidates or list(middles_s)
    if len(candidates) > 1 and "unix" in candidates and len(digits) >= _BEYOND_CHANCE:
        candidates.remove("unix")
    return candidates
