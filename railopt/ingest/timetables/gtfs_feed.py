"""The files of a GTFS feed, in a zip or a folder, and the spelling of its times and dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import polars as pl

from railopt.errors import InputError, some
from railopt.files.rows import Rows, read_table
from railopt.files.streams import Stream, is_hidden, stream_of, zip_members
from railopt.files.table import LINE_NUMBER
from railopt.files.values import is_missing
from railopt.notices import Notice

STOP_TIMES = "stop_times.txt"
_TIME = r"(?i)^(?<hours>\d{1,3}):(?<minutes>[0-5]?\d)(?::(?<seconds>[0-5]?\d)(?:[.,]0+)?)?\s*(?<half>[ap]m)?$"


@dataclass(frozen=True)
class Feed:
    """`files` go by their name in lower case. Reading them adds to `notices`."""

    path: Path
    files: dict[str, Stream]
    notices: list[Notice]

    def stream(self, name: str) -> Stream:
        if name not in self.files:
            raise InputError(f"{self.path}: has no {name}, which a GTFS feed needs.")
        return self.files[name]

    def has(self, name: str) -> bool:
        """Publishers ship optional files with nothing in them, not even a header."""
        return name in self.files and bool(self.files[name].head(64).strip(b"\xef\xbb\xbf\r\n "))

    def rows(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Rows:
        """The rows of a file, each once."""
        rows = self.all_rows(name, required, optional)
        return self.without_repeats(rows, ~pl.struct(pl.exclude(LINE_NUMBER)).is_first_distinct())

    def all_rows(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Rows:
        stream = self.stream(name)
        frame = read_table(stream, required, optional, notices=self.notices)
        return Rows(stream.name, frame.select(*required, *optional, LINE_NUMBER))

    def without_repeats(self, rows: Rows, is_repeat: pl.Expr) -> Rows:
        distinct = rows.where(~is_repeat)
        if repeats := rows.frame.height - distinct.frame.height:
            message = f"{rows.name}: rows that repeat an earlier one are read once: {repeats:,}."
            self.notices.append(Notice("repeated_rows", message, "note"))
        return distinct


def open_feed(path: Path) -> Feed:
    members = _members(path)
    roots = {PurePosixPath(name).parent for name in members if PurePosixPath(name).name.lower() == STOP_TIMES}
    if not roots:
        raise InputError(f"{path}: has no {STOP_TIMES}, which a GTFS feed needs.")
    root = PurePosixPath() if PurePosixPath() in roots else min(roots)
    if root.parts and len(roots) > 1:
        raise InputError(f"{path}: holds several feeds, in {some(sorted(roots))}. Unpack it and name one.")
    inside = {PurePosixPath(name): stream for name, stream in members.items()}
    return Feed(
        path, {name.name.lower(): stream for name, stream in inside.items() if name.parent == root}, []
    )


def is_feed(path: Path) -> bool:
    if not (path.is_dir() or is_zip(path)):
        return False
    names = [file.name for file in path.iterdir()] if path.is_dir() else zip_members(path)
    return any(PurePosixPath(name).name.lower() in (STOP_TIMES, "trips.txt") for name in names)


def is_zip(path: Path) -> bool:
    """Goes by the first bytes, so that an archive that was cut off is explained as one."""
    return path.is_file() and stream_of(path).head(2) == b"PK"


def _members(path: Path) -> dict[str, Stream]:
    if path.is_dir():
        files = (file for file in sorted(path.iterdir()) if file.is_file() and not is_hidden(file.name))
        return {file.name: stream_of(file) for file in files}
    return zip_members(path)


def references(rows: Rows, column: str, ids: pl.Series) -> pl.Series:
    """Optional ids. A placeholder such as NA means none, unless that is one of the `ids`."""
    cells = rows.frame[column]
    return cells.zip_with(cells.is_in(ids.implode()).fill_null(False), rows.text(column))


def times_s(rows: Rows, column: str) -> pl.Series:
    """Read H:MM:SS, and what a spreadsheet makes of it, as seconds. An empty cell gives null."""
    # A feed has millions of times but few different ones.
    spellings = rows.frame[column].unique().drop_nulls()
    parts = spellings.str.extract_groups(_TIME).struct.unnest()
    hours, half = pl.col("hours").cast(pl.Int32), pl.col("half").str.to_lowercase()
    hours = pl.when(half.is_null()).then(hours).when(hours <= 12).then(hours % 12 + 12 * (half == "pm"))
    seconds = (
        hours * 3600 + pl.col("minutes").cast(pl.Int32) * 60 + pl.col("seconds").cast(pl.Int32).fill_null(0)
    )
    values = rows.frame[column].replace_strict(spellings, parts.select(seconds).to_series(), default=None)
    rows.where(values.is_null()).refuse(
        ~is_missing(pl.col(column)),
        f"{column} is {{{column}!r}}, which is not a time such as 08:05:00 or 25:10:00.",
    )
    return values.cast(pl.Int32)


def dates(rows: Rows, column: str) -> pl.Series:
    spellings = rows.filled(column).unique()
    text = spellings.str.extract(r"^(\d{8}|\d{4}[-/.]\d\d[-/.]\d\d)(?:\.0|[T ]00:00(?::00)?)?$")
    days = text.str.replace_all(r"\D", "").str.to_date("%Y%m%d", strict=False)
    values = rows.frame[column].replace_strict(spellings, days).cast(pl.Date)
    rows.refuse(values.is_null(), f"{column} is {{{column}!r}}, which is not a date such as 20240131.")
    return values
