"""The files of LinTim and of TimPassLib, which differ in their names and in the columns of the events."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from railopt.errors import InputError
from railopt.files.decoding import decode
from railopt.files.rows import Rows, read_table
from railopt.files.streams import stream_of
from railopt.files.table import LINE_NUMBER
from railopt.notices import Notice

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
_FOLDERS = (".", "timetabling", "basis", "line-planning")
LINE_CONCEPT = "Line-Concept.lin"
_LATER_CONFIGS = ("State-Config.cnf", "Private-Config.cnf", "After-Config.cnf")
_MAX_CONFIGS = 100
_SETTING = re.compile(r"\s*(\w+) *[;,\t|][\s;,|]*([^;]*)")
_KEYS = ("period_length", "time_units_per_minute", "ean_model_frequency", "ean_model_headway")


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
    places = [folder / place for place in _FOLDERS]
    if folder.name == "timetabling":
        places += [folder / ".." / place for place in _FOLDERS[2:]]
    files = (file for place in places if place.is_dir() for file in sorted(place.iterdir()))
    return next((file for file in files if file.name.lower() == name.lower()), None)


def files_of(folder: Path, dialect: Dialect) -> list[Path]:
    names = (dialect.events, dialect.activities, dialect.timetable, "Stop.giv", LINE_CONCEPT)
    return [*filter(None, (find(folder, name) for name in names)), *Configuration(folder, dialect).files]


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


class Configuration:
    """A data set's settings, with those of the files that it includes. The last line to set one wins."""

    def __init__(self, folder: Path, dialect: Dialect) -> None:
        self.files: list[Path] = []
        self.notices: list[Notice] = []
        self._settings: dict[str, Rows] = {}
        for name in (dialect.config, *_LATER_CONFIGS):
            if (path := find(folder, name)) and path.resolve() not in self.files:
                self._read(path.resolve(), ())

    def word(self, key: str) -> str | None:
        return (self._settings[key].frame[key][0] or "").upper() if key in self._settings else None

    def positive_number(self, key: str) -> float | None:
        if (rows := self._settings.get(key)) is None:
            return None
        value: float = rows.numbers(key, least=0)[0]
        rows.refuse(pl.lit(value == 0), f"{key} must be above 0.")
        return value

    def _read(self, path: Path, including: tuple[Path, ...]) -> None:
        self.files.append(path)
        for number, line in enumerate(decode(stream_of(path).whole(), str(path)).splitlines(), start=1):
            setting = _SETTING.match(line.partition("#")[0].replace('"', ""))
            if setting is None:
                continue
            key, text = setting[1].lower(), setting[2].strip(" ,\t|")
            if key in ("include", "include_if_exists"):
                self._include(f"{path}, line {number}", text, key == "include", (*including, path))
            elif key in _KEYS:
                cell = {key: [text or None], LINE_NUMBER: [number]}
                self._settings[key] = Rows(str(path), pl.DataFrame(cell, schema_overrides={key: pl.String}))

    def _include(self, place: str, name: str, is_needed: bool, including: tuple[Path, ...]) -> None:
        path = including[-1].parent / name.replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113  (pathlib raises for a name that no file can have)
            if is_needed:
                message = f"{place}: includes {name!r}, which is not there, so its settings are not known."
                self.notices.append(Notice("missing_include", message))
        elif path.resolve() in including or len(self.files) >= _MAX_CONFIGS:
            raise InputError(f"{place}: the includes go round in a circle, or are more than {_MAX_CONFIGS}.")
        else:
            self._read(path.resolve(), including)
