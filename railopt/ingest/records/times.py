"""Clock times, timestamps and delays, however they are spelt.

Each reader returns `seconds` and their `basis` (see schema.py), both null where it cannot read a cell.
"""

from collections.abc import Callable
from functools import cache

import polars as pl

from railopt.ingest.records.dates import SPREADSHEET_EPOCH, DateReader
from railopt.ingest.records.schema import CLOCK, DAY_S, DELAY, HOUR_S, LOCAL
from railopt.ingest.tables.values import number

_READING = pl.Schema({"seconds": pl.Int64(), "basis": pl.Int16()})
_OFFSET = r"(?:z|utc|gmt)?(?:[+-]\d\d(?::?\d\d)?)?"
_ANY_TIME = (
    r"^(?:(?P<date>.{6,}?)(?:t|,?\s+))?"
    r"(?P<hour>\d{1,2})[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    rf"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<offset>{_OFFSET})$"
)
_ISO_LENGTH = len("2024-01-31T08:30:00")


def read_times(cells: pl.Series, dates: DateReader) -> pl.DataFrame:
    """A `CLOCK` time counts from midnight, and any other from 1970 on the clock that it is written in."""
    if cells.dtype == pl.Datetime:
        return _typed_timestamps(cells)
    first = cells.first(ignore_nulls=True)
    if first is None:
        return pl.DataFrame(schema=_READING).clear(cells.len())
    common = _iso_timestamps(cells, str(first)) if len(str(first)) >= _ISO_LENGTH else _plain_clocks(cells)
    return _completed(common, cells, lambda texts: _any_times(texts, dates))


def read_delays(cells: pl.Series, unit_s: int) -> pl.DataFrame:
    whole = cells.cast(pl.Int32, strict=False).cast(pl.Int64) * unit_s
    return _completed(_with_basis(whole, DELAY), cells, lambda texts: _any_delays(texts, unit_s))


def _completed(
    common: pl.DataFrame, cells: pl.Series, read_any: Callable[[pl.Series], pl.DataFrame]
) -> pl.DataFrame:
    """Give the distinct texts that a quick reader of the commonest spelling missed to a thorough one."""
    if common["seconds"].null_count() == cells.null_count():
        return common
    missed = common["seconds"].is_null()
    texts = cells.filter(missed).drop_nulls().unique(maintain_order=True)
    rest = read_any(texts)[cells.cast(pl.Enum(texts), strict=False).to_physical()]
    return common.select(pl.when(missed).then(rest[name]).otherwise(name).alias(name) for name in _READING)


def _with_basis(seconds: pl.Series, basis: int) -> pl.DataFrame:
    is_read = pl.col("seconds").is_not_null()
    return seconds.to_frame("seconds").with_columns(basis=pl.when(is_read).then(pl.lit(basis, pl.Int16)))


@cache
def _clock_texts() -> pl.Enum:
    """Every second of a day as HH:MM:SS, then every minute as HH:MM."""
    minutes = [f"{hour:02}:{minute:02}" for hour in range(24) for minute in range(60)]
    seconds = [f":{second:02}" for second in range(60)]
    return pl.Enum([minute + second for minute in minutes for second in seconds] + minutes)


def _plain_clocks(cells: pl.Series) -> pl.DataFrame:
    position = cells.cast(_clock_texts(), strict=False).to_physical().cast(pl.Int64)
    return _with_basis(position.zip_with(position < DAY_S, (position - DAY_S) * 60), CLOCK)


def _iso_timestamps(cells: pl.Series, example: str) -> pl.DataFrame:
    layout = "%Y-%m-%dT%H:%M:%S" if example[10] == "T" else "%Y-%m-%d %H:%M:%S"
    moments = cells.str.slice(0, _ISO_LENGTH).str.to_datetime(
        layout, time_unit="ms", strict=False, cache=False
    )
    if cells.str.len_bytes().max() == _ISO_LENGTH:
        return _typed_timestamps(moments)
    suffixes = cells.str.slice(_ISO_LENGTH)
    distinct = suffixes.drop_nulls().unique()
    parts = distinct.str.to_lowercase().str.extract_groups(
        rf"^(?:[.,](?P<fraction>\d+))? ?(?P<offset>{_OFFSET})$"
    )
    endings = parts.struct.unnest().select(
        rounds_up=pl.col("fraction").fill_null("0") >= "5",
        basis=pl.when(pl.col("offset") == "").then(LOCAL).otherwise(_offset_minutes(pl.col("offset"))),
    )[suffixes.cast(pl.Enum(distinct)).to_physical()]
    seconds = pl.when(pl.col("basis").is_not_null()).then(moments.dt.epoch("s") + pl.col("rounds_up"))
    return endings.select(seconds=seconds, basis=pl.when(seconds.is_not_null()).then("basis")).cast(_READING)


def _typed_timestamps(moments: pl.Series) -> pl.DataFrame:
    seconds = (moments.dt.replace_time_zone(None).dt.epoch("ms") + 500) // 1000
    if getattr(moments.dtype, "time_zone", None) is None:
        return _with_basis(seconds, LOCAL)
    offset = moments.dt.base_utc_offset() + moments.dt.dst_offset()
    return pl.DataFrame({"seconds": seconds, "basis": offset.dt.total_minutes()}).cast(_READING)


def _any_times(texts: pl.Series, dates: DateReader) -> pl.DataFrame:
    parts = texts.str.to_lowercase().str.extract_groups(_ANY_TIME).struct.unnest()
    parts = parts.with_columns(text=texts, day=dates.read(parts["date"]))
    text, day, offset = pl.col("text"), pl.col("day"), pl.col("offset")
    # A spreadsheet puts a bare time on its day zero, and writes midnight as 0 and noon as 0.5.
    is_bare = pl.col("date").is_null() | (day.dt.year() <= SPREADSHEET_EPOCH.year + 1)
    is_unix = text.str.contains(r"^1\d{9}(\d{3}|\.\d+)?$")
    is_day_fraction = text.str.contains(r"^0[.,]\d{3,}$")
    seconds = (
        pl.when(is_unix)
        .then(text.str.head(10).cast(pl.Int64, strict=False))
        .when(is_day_fraction)
        .then((number(text) * DAY_S).round().cast(pl.Int64))
        .when(text.str.contains(r"^\d{5}([.,]\d+)?$"))  # Seconds from midnight, HMMSS or a spreadsheet's day?
        .then(None)
        .when(is_bare)
        .then(_time_of_day_s())
        .otherwise(day.cast(pl.Int64) * DAY_S + _time_of_day_s())
    )
    basis = (
        pl.when(is_unix)
        .then(0)
        .when(is_day_fraction | (is_bare & (offset == "")))
        .then(CLOCK)
        .when(~is_bare)
        .then(pl.when(offset == "").then(LOCAL).otherwise(_offset_minutes(offset)))
    )
    is_read = seconds.is_not_null() & basis.is_not_null()
    return parts.select(seconds=pl.when(is_read).then(seconds), basis=pl.when(is_read).then(basis)).cast(
        _READING
    )


def _time_of_day_s() -> pl.Expr:
    hour, half = pl.col("hour").cast(pl.Int64, strict=False), pl.col("half")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    second = pl.col("second").fill_null("0").str.replace(",", ".").cast(pl.Float64, strict=False)
    minute = pl.col("minute").cast(pl.Int64, strict=False)
    return hour * HOUR_S + minute * 60 + (second + 0.5).floor().cast(pl.Int64)


def _offset_minutes(offset: pl.Expr) -> pl.Expr:
    digits = offset.str.replace_all(r"\D", "").str.pad_end(4, "0")
    minutes = digits.str.head(2).cast(pl.Int16, strict=False) * 60 + digits.str.tail(2).cast(
        pl.Int16, strict=False
    )
    return pl.when(offset.str.contains("-", literal=True)).then(-minutes).otherwise(minutes)


def _any_delays(texts: pl.Series, unit_s: int) -> pl.DataFrame:
    parts = texts.str.extract_groups(
        r"^(?P<sign>[+-]?)(?P<hour>\d{1,2}):(?P<minute>[0-5]\d):(?P<second>[0-5]\d)$"
    )
    parts = parts.struct.unnest().with_columns(text=texts, half=pl.lit(None, pl.String))
    duration_s = pl.when(pl.col("sign") == "-").then(-_time_of_day_s()).otherwise(_time_of_day_s())
    amount_s = (number(pl.col("text")) * unit_s).round().cast(pl.Int32, strict=False)
    return _with_basis(parts.select(pl.coalesce(duration_s, amount_s)).to_series(), DELAY)
