"""Clock times, timestamps and delays, however they are spelt.

Each reader returns `seconds`, null where it cannot read a cell, and their `basis` (see schema.py).
"""

import re
from collections.abc import Callable
from datetime import date

import numpy as np
import polars as pl
import pyarrow as pa

from railopt.config.record_source import TimeFormat
from railopt.files.values import number
from railopt.ingest.records.dates import SPREADSHEET_EPOCH, DateReader
from railopt.ingest.records.digits import read_digits
from railopt.ingest.records.schema import CLOCK, DELAY, LOCAL
from railopt.ingest.schema import DAY_S, HOUR_S

_READING = pl.Schema({"seconds": pl.Int64(), "basis": pl.Int16()})
_OFFSET = r"(?:z|utc|gmt)?(?:[+-]\d\d(?::?\d\d)?)?"
_ANY_TIME = (
    r"^(?:(?P<date>.{6,}?)(?:t|,?\s+))?"
    r"(?P<hour>\d{1,2})[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    rf"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<offset>{_OFFSET})$"
)
_SHORT_TEXT = np.dtype([("length", "<u4"), ("characters", "<u8"), ("rest", "<u4")])
_HH_MM = 2**40 - 1
_ZERO_CLOCK = int.from_bytes(b"00:00:00", "little")
# Added to a digit, this sets the top bit of its byte if the digit is too high for its place.
_DIGIT_HEADROOM = int.from_bytes(bytes(127 - highest for highest in (9, 9, 0, 5, 9, 0, 5, 9)), "little")
_TOP_BITS = int.from_bytes(b"\x80" * 8, "little")
# As 00:01:30, with the days that Python, pandas or SQLite put before it, or as ISO 8601's PT1M30S.
_DURATIONS = (
    r"^(?:(?P<day>[+-]?\d{1,4}) days?,? )?(?P<sign>[+-]?)(?:0000-00-00 )?"
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d):(?P<second>[0-5]\d(?:\.\d+)?)$",
    r"^(?P<sign>-?)P(?:(?P<day>0)D)?T(?:(?P<hour>-?\d+)H)?(?:(?P<minute>-?\d+)M)?(?:(?P<second>-?[\d.]+)S)?$",
)
_SPREADSHEET_EPOCH_S = (SPREADSHEET_EPOCH - date(1970, 1, 1)).days * DAY_S
_SPREADSHEET_ZERO_YEARS = ("1899", "1900", "1904")  # Old Macs count from 1904.
_ZONED_CLOCK = 20_000  # Plus its offset in minutes, the basis of a time of day that states one.
_ISO_LENGTH = len("2024-01-31T08:30:00")


def read_times(cells: pl.Series, dates: DateReader, digits: TimeFormat | None = None) -> pl.DataFrame:
    """A `CLOCK` time counts from midnight, and any other from 1970 on the clock that it is written in.

    `digits` is the spelling of a column of bare digits.
    """
    example = str(cells.first(ignore_nulls=True) or "")
    if not example:
        return pl.DataFrame(schema=_READING).clear(cells.len())
    if cells.dtype == pl.Datetime and not example.startswith(_SPREADSHEET_ZERO_YEARS):
        return _typed_timestamps(cells)
    cells = cells.cast(pl.String)
    if digits:
        common = _with_basis(*read_digits(cells, digits))
    elif re.match(r"2\d{3}-\d\d-\d\d[T ]\d\d:\d\d:", example):
        common = _iso_timestamps(cells, example)
    elif " " in example and not example.startswith(_SPREADSHEET_ZERO_YEARS):
        common = _dates_with_clocks(cells, dates)
    else:
        common = _plain_clocks(cells)
    return _completed(common, cells, lambda texts: _any_times(texts, dates))


def on_local_clock(reading: pl.DataFrame, days: pl.Series | None, timezone: str | None) -> pl.DataFrame:
    """Make `CLOCK` times of times of day with an offset. With no time zone, they stay as they are written."""
    is_zoned = reading["basis"] > DELAY
    if not is_zoned.any():
        return reading
    seconds = pl.col("seconds")
    if timezone and days is not None:
        utc_s = (
            pl.lit(days).cast(pl.Int64) * DAY_S
            + seconds
            - (pl.col("basis") - _ZONED_CLOCK).cast(pl.Int64) * 60
        )
        moment = pl.from_epoch(utc_s, "s").dt.replace_time_zone("UTC").dt.convert_time_zone(timezone)
        seconds = moment.dt.replace_time_zone(None).dt.epoch("s") % DAY_S
    return reading.select(
        seconds=pl.when(is_zoned).then(seconds).otherwise("seconds"),
        basis=pl.when(is_zoned).then(CLOCK).otherwise("basis"),
    )


def read_delays(cells: pl.Series, unit_s: int) -> pl.DataFrame:
    whole = cells.cast(pl.Int32, strict=False).cast(pl.Int64) * unit_s
    has_whole = whole.count() > 0
    return _completed(_with_basis(whole, DELAY), cells, lambda texts: _any_delays(texts, unit_s, has_whole))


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
    known = pl.when(pl.col("seconds").is_not_null()).then(pl.lit(basis, pl.Int16))
    return seconds.cast(pl.Int64).to_frame("seconds").with_columns(basis=known)


def _plain_clocks(cells: pl.Series) -> pl.DataFrame:
    """Read HH:MM:SS and HH:MM from their bytes, many times faster than a general parser."""
    # Arrow holds a short text in 16 bytes: four for its length, and then its characters.
    texts = cells.rechunk().to_arrow(compat_level=pl.CompatLevel.newest())
    views = np.frombuffer(texts.buffers()[1], _SHORT_TEXT, len(texts), texts.offset * _SHORT_TEXT.itemsize)
    lengths, characters = views["length"], views["characters"]
    is_read = (lengths == len("HH:MM:SS")) | (is_short := lengths == len("HH:MM"))
    if is_short.any():
        characters = np.where(is_short, characters & _HH_MM | _ZERO_CLOCK & ~_HH_MM, characters)
    # The eight characters are the bytes of one integer, so each step works on all the digits at once.
    digits = characters ^ _ZERO_CLOCK
    is_read &= ((digits + _DIGIT_HEADROOM) | digits) & _TOP_BITS == 0
    pairs = (digits * 10 + (digits >> 8)).view(np.uint8).reshape(-1, 8)
    seconds = (pairs[:, 0].astype(np.int64) * 60 + pairs[:, 3]) * 60 + pairs[:, 6]
    if texts.null_count:  # A null may hide any text.
        present = np.unpackbits(np.frombuffer(texts.buffers()[0], np.uint8), bitorder="little").view(np.bool_)
        is_read &= present[texts.offset :][: len(texts)]
    valid = np.packbits(is_read, bitorder="little")
    columns = {"seconds": seconds, "basis": np.full(len(texts), CLOCK, np.int16)}
    return pl.DataFrame({name: _nullable(values, valid) for name, values in columns.items()})


def _nullable(values: np.ndarray, valid_bits: np.ndarray) -> pl.Series:
    buffers = [pa.py_buffer(valid_bits), pa.py_buffer(values)]
    return pl.Series(pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers))


def _dates_with_clocks(cells: pl.Series, dates: DateReader) -> pl.DataFrame:
    days, clocks = cells.str.splitn(" ", 2).struct.unnest()
    clock_s = _plain_clocks(clocks)["seconds"]
    return _with_basis(dates.read(days).cast(pl.Int64) * DAY_S + clock_s, LOCAL)


def _iso_timestamps(cells: pl.Series, example: str) -> pl.DataFrame:
    layout = "%Y-%m-%dT%H:%M:%S" if example[10] == "T" else "%Y-%m-%d %H:%M:%S"
    moments = cells.str.slice(0, _ISO_LENGTH).str.to_datetime(
        layout, time_unit="ms", strict=False, cache=False
    )
    if cells.str.len_bytes().max() == _ISO_LENGTH:
        return _typed_timestamps(moments)
    suffixes = cells.str.slice(_ISO_LENGTH)
    if (suffixes == example[_ISO_LENGTH:]).all():
        endings = _iso_endings(pl.Series([example[_ISO_LENGTH:]]))
    else:
        distinct = suffixes.drop_nulls().unique()
        endings = _iso_endings(distinct)[suffixes.cast(pl.Enum(distinct)).to_physical()]
    seconds = moments.dt.epoch("ms") // 1000 + endings["rounding_s"]
    return seconds.to_frame("seconds").with_columns(
        basis=pl.when(seconds.is_not_null()).then(endings["basis"])
    )


def _iso_endings(suffixes: pl.Series) -> pl.DataFrame:
    """Read what follows the seconds: a fraction and an offset, both optional."""
    pattern = rf"^(?:[.,](?P<fraction>\d+))? ?(?P<offset>{_OFFSET})$"
    parts = suffixes.str.to_lowercase().str.extract_groups(pattern).struct.unnest()
    rounds_up = pl.col("fraction").fill_null("0") >= "5"
    return parts.select(
        rounding_s=pl.when(pl.col("offset").is_not_null()).then(rounds_up.cast(pl.Int64)),
        basis=_basis_of_offset(),
    )


def _typed_timestamps(moments: pl.Series) -> pl.DataFrame:
    seconds = (moments.dt.replace_time_zone(None).dt.epoch("ms") + 500) // 1000
    if getattr(moments.dtype, "time_zone", None) is None:
        return _with_basis(seconds, LOCAL)
    offset = moments.dt.base_utc_offset() + moments.dt.dst_offset()
    return pl.DataFrame({"seconds": seconds, "basis": offset.dt.total_minutes()}).cast(_READING)


def _any_times(texts: pl.Series, dates: DateReader) -> pl.DataFrame:
    texts = texts.str.normalize("NFKC").str.to_lowercase()
    parts = texts.str.extract_groups(_ANY_TIME).struct.unnest()
    parts = parts.with_columns(text=texts, day=dates.read(parts["date"]))
    text, day = pl.col("text"), pl.col("day")
    # A spreadsheet counts days, with the time as a fraction, and puts a bare time on its day zero.
    serial_s = (text.str.replace(",", ".").cast(pl.Float64, strict=False) * DAY_S).round()
    is_bare = pl.col("date").is_null() | day.dt.year().cast(pl.String).is_in(_SPREADSHEET_ZERO_YEARS)
    spellings = (
        (text.str.contains(r"^1\d{9}(\d{3}|\.\d+)?$"), text.str.head(10), pl.lit(0)),  # Unix time
        (text.str.contains(r"^0[.,]\d{3,}$"), serial_s, pl.lit(CLOCK)),
        (text.str.contains(r"^\d{5}[.,]\d*[1-9]"), serial_s + _SPREADSHEET_EPOCH_S, pl.lit(LOCAL)),
        (text.str.contains(r"^\d{5}([.,]0+)?$"), pl.lit(None), pl.lit(None)),  # Seconds, HMMSS or a day?
        (is_bare & (pl.col("offset") == ""), _time_of_day_s(), pl.lit(CLOCK)),
        (
            pl.col("date").is_null() & text.str.contains(r"^\d\d:\d\d:"),
            _time_of_day_s(),
            _basis_of_offset() + _ZONED_CLOCK,
        ),
        (~is_bare, day.cast(pl.Int64) * DAY_S + _time_of_day_s(), _basis_of_offset()),
    )
    reading = pl.coalesce(
        pl.when(applies).then(
            pl.struct(seconds=seconds.cast(pl.Int64, strict=False), basis=basis.cast(pl.Int16))
        )
        for applies, seconds, basis in spellings
    )
    return parts.lazy().select(reading.struct.unnest()).collect()


def _time_of_day_s() -> pl.Expr:
    hour, half = pl.col("hour").cast(pl.Int64, strict=False), pl.col("half")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    second = pl.col("second").fill_null("0").str.replace(",", ".").cast(pl.Float64, strict=False)
    minute = pl.col("minute").cast(pl.Int64, strict=False)
    return hour * HOUR_S + minute * 60 + (second + 0.5).floor().cast(pl.Int64)


def _basis_of_offset() -> pl.Expr:
    offset = pl.col("offset")
    digits = offset.str.replace_all(r"\D", "").str.pad_end(4, "0")
    minutes = digits.str.head(2).cast(pl.Int16, strict=False) * 60 + digits.str.tail(2).cast(
        pl.Int16, strict=False
    )
    signed = pl.when(offset.str.contains("-", literal=True)).then(-minutes).otherwise(minutes)
    return pl.when(offset == "").then(LOCAL).otherwise(signed).cast(pl.Int16)


def _any_delays(texts: pl.Series, unit_s: int, among_whole_numbers: bool) -> pl.DataFrame:
    dotted = texts.filter(texts.str.contains(".", literal=True))
    if among_whole_numbers and dotted.str.contains(r"^[+-]?[1-9]\d{0,2}\.\d{3}$").all():
        texts = texts.replace(dotted, "")  # With no other fraction in sight, 1.440 may be 1,440.
    text = pl.col("text")
    amount = number(text.str.replace(r"\s*(min\.?|mins|minutes?|')$" if unit_s == 60 else r"\s*(s|sec)$", ""))
    seconds = pl.coalesce(*(_duration_s(text, pattern) for pattern in _DURATIONS), amount * unit_s)
    readings = texts.to_frame("text").lazy().select(seconds.round().cast(pl.Int32, strict=False))
    return _with_basis(readings.collect().to_series(), DELAY)


def _duration_s(text: pl.Expr, pattern: str) -> pl.Expr:
    parts = text.str.extract_groups(pattern).struct
    day, hour, minute, second = (
        parts[name].cast(pl.Float64, strict=False).fill_null(0)
        for name in ("day", "hour", "minute", "second")
    )
    sign = parts["sign"].replace_strict({"-": -1, "+": 1, "": 1}, default=None)
    return day * DAY_S + sign * (hour * HOUR_S + minute * 60 + second)
