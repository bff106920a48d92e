"""The files of LinTim and of TimPassLib, which differ in their names and in the columns of the events."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from railopt.errors import InputError
from railopt.files.decoding import decode
from railopt.files.rows import Rows, read_table
from railopt.files.streams import stream_of
from railopt.files.table import LINE_NUMBER

ACTIVITY_COLUMNS = (
    "activity_id",
    "type",
    "from_event",
    "to_event",
    "lower_bound",
    "upper_bound",
    "passengers",
)
STOP_COLUMNS = ("stop_id", "short_name", "long_name", "x", "y")
# A whole LinTim data set keeps its files in these sub-folders.
_FOLDERS = (".", "timetabling", "basis", "../basis")
_LATER_CONFIGS = ("State-Config.cnf", "Private-Config.cnf", "After-Config.cnf")


@dataclass(frozen=True)
class Dialect:
    events: str
    activities: str
    timetable: str
    config: str
    event_columns: tuple[str, ...]


DIALECTS = {
    "lintim": Dialect(
        *("Events-periodic.giv", "Activities-periodic.giv", "Timetable-periodic.tim", "Config.cnf"),
        ("event_id", "type", "stop_id", "line_id", "passengers", "direction", "repetition"),
    ),
    "timpasslib": Dialect(
        *("Events.csv", "Activities.csv", "Timetable.csv", "Config.csv"),
        ("event_id", "type", "stop_id", "line_id", "direction", "repetition"),
    ),
}


def find(folder: Path, name: str) -> Path | None:
    """Find a file of the data set, whatever its case."""
    places = (folder / place for place in _FOLDERS if place != "../basis" or folder.name == "timetabling")
    files = (file for place in places if place.is_dir() for file in sorted(place.iterdir()))
    return next((file for file in files if file.name.lower() == name.lower()), None)


def files_of(folder: Path, dialect: Dialect) -> list[Path]:
    names = (
        dialect.events,
        dialect.activities,
        dialect.timetable,
        dialect.config,
        *_LATER_CONFIGS,
        "Stop.giv",
    )
    return [path for name in names if (path := find(folder, name))]


def read_rows(folder: Path, name: str, columns: Sequence[str]) -> Rows:
    """Columns go by position. A header is a comment, or a first row with no number in it."""
    path = find(folder, name)
    if path is None:
        raise InputError(f"{folder}: has no {name}, which this kind of network needs.")
    # A spreadsheet keeps the quotes as text, and may write an id as 1.0.
    cells = pl.col(columns).str.strip_chars('" ').str.replace(r"^(\d+)\.0$", "$1")
    frame = read_table(path, header=columns, comment="#").with_columns(cells)
    has_number = pl.any_horizontal(pl.col(columns).str.contains(r"^-?\d+([.,]\d+)?$")).fill_null(False)
    rows = Rows(str(path), frame.filter(has_number.cum_sum() > 0))
    if rows.frame.is_empty():
        raise InputError(f"{path}: has no rows of the form {'; '.join(columns)}.")
    return rows


def read_setting(folder: Path, dialect: Dialect, key: str) -> float | None:
    """A number from the data set's own configuration, in which the last line to set it wins."""
    value = None
    for path in filter(None, (find(folder, name) for name in (dialect.config, *_LATER_CONFIGS))):
        for number, line in enumerate(decode(stream_of(path).whole(), str(path)).splitlines(), start=1):
            setting = line.partition("#")[0].replace('"', "").strip()
            if setting.lower().startswith(key) and setting[len(key) :].lstrip(" ")[:1] in ";,\t|":
                text = setting[len(key) :].strip(" ;,\t|").partition(";")[0].strip()
                cell = {key: [text or None], LINE_NUMBER: [number]}
                rows = Rows(str(path), pl.DataFrame(cell, schema_overrides={key: pl.String}))
                value = rows.numbers(key, least=0)[0]
                rows.refuse(pl.lit(value == 0), f"{key} must be above 0.")
    return value
