"""Dates, however they are spelt. A file has few distinct ones, so plain Python reads them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

import polars as pl

from railopt.errors import InputError

SPREADSHEET_EPOCH = date(1899, 12, 30)

_MONTH_PREFIXES = (
    "jan|jän|gen|ene", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME_OF_DAY = re.compile(r"(t|,?\s+)\d{1,2}:\d\d.*$")
_NUMERIC = re.compile(r"(\d{1,4})([-./ ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_USUAL_ORDERS = {".": ("dmy",), "/": ("dmy", "mdy"), " ": ("dmy", "mdy"), "-": ("dmy", "mdy", "ymd")}
_ADVICE = 'Set date_order = "dmy", "mdy" or "ymd" for this source.'


class DateReader:
    """Reads the dates of one file, and learns from them whether the day or the month comes first."""

    def __init__(self, name: str, order: str | None) -> None:
        self._name, self._stated = name, order
        self._orders = {order} if order else {"dmy", "mdy", "ymd"}

    def read(self, texts: pl.Series) -> pl.Series:
        """Return dates, null where a text is none. A time of day after the date is ignored."""
        readings = {
            text: _readings(text, self._stated) for text in texts.unique(maintain_order=True).drop_nulls()
        }
        self._learn_order(readings.values())
        dates = [self._choose(text, options) for text, options in readings.items()]
        return texts.replace_strict(
            pl.Series(list(readings), dtype=pl.String),
            pl.Series(dates, dtype=pl.Date),
            default=None,
            return_dtype=pl.Date,
        )

    def _learn_order(self, readings: Iterable[date | dict[str, date]]) -> None:
        possible = [self._orders.intersection(options) for options in readings if isinstance(options, dict)]
        if any(possible):
            self._orders = self._orders.intersection(*filter(None, possible))
        if not self._orders:
            raise InputError(f"{self._name}: some dates have the day first and others do not. {_ADVICE}")

    def _choose(self, text: str, options: date | dict[str, date]) -> date | None:
        if isinstance(options, date):
            return options
        dates = {options[order] for order in self._orders if order in options}
        if len(dates) > 1:
            choices = " or ".join(f"{day.day} {day:%B %Y}" for day in sorted(dates))
            raise InputError(f"{self._name}: the date {text!r} is ambiguous: {choices}. {_ADVICE}")
        return dates.pop() if dates else None


def _readings(text: str, stated: str | None) -> date | dict[str, date]:
    """The date, or the date under each order of day, month and year that gives one."""
    text = _TIME_OF_DAY.sub("", _WEEKDAY.sub("", text.casefold()))
    if re.fullmatch(r"\d{8}(\.0)?", text):
        return _date(text[:4], text[4:6], text[6:8]) or {}
    if re.fullmatch(r"[2-7]\d{4}([.,]0+)?", text):
        return SPREADSHEET_EPOCH + timedelta(days=int(text[:5]))
    if match := _NUMERIC.fullmatch(text):
        first, separator, second, third = match.groups()
        orders = (stated,) if stated else _USUAL_ORDERS[separator]
        return _numeric_readings(first, second, third, orders)
    return _with_month_name(text) or {}


def _numeric_readings(first: str, second: str, third: str, orders: Iterable[str]) -> date | dict[str, date]:
    if len(first) == 4:
        return _date(first, second, third) or {}
    readings = {
        "dmy": _date(third, second, first),
        "mdy": _date(third, first, second),
        "ymd": _date(first, second, third) if len(third) <= 2 else None,
    }
    return {order: day for order in orders if (day := readings[order])}


def _with_month_name(text: str) -> date | None:
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_]{3,}", text)
    if len(numbers) != 2 or len(words) != 1:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    months = [month for month, names in enumerate(_MONTH_PREFIXES, start=1) if re.match(names, words[0])]
    return _date(year, str(months[0]), day) if months else None


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) == 2:
        year = ("20" if year < "70" else "19") + year
    with suppress(ValueError, OverflowError):
        if 1899 <= int(year) < 2200:
            return date(int(year), int(month), int(day))
    return None
