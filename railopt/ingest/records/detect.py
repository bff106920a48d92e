"""Choose the format of a table from its header and the source's settings."""

from collections.abc import Collection, Mapping

import polars as pl

from railopt.config.record_source import COLUMN_NAMES, RecordSource
from railopt.errors import InputError, some
from railopt.files.table import Table
from railopt.files.values import is_missing
from railopt.ingest.records.formats import PRESETS, SKIP, Format, joined
from railopt.ingest.records.schema import KINDS
from railopt.notices import Notice

_OF_EVENT = ("event", "planned", "actual", "delay_s", "delay_min")
_OF_STOP = tuple(name for name in COLUMN_NAMES if any(kind in name for kind in KINDS))
_NATIVE = ("service_date", "train", "station", "planned_arrival", "actual_arrival")
_HOW_TO_MAP = 'Name the file\'s columns in `columns`, as in columns = { train = "number" }.'
_POLLED = Notice(
    "records_polled",
    "A time that lies after its row's `polled_at` is a forecast, and does not count.",
    "note",
)


def known_titles(source: RecordSource) -> list[str]:
    """What the header may hold, by which it is told from title rows."""
    presets = (column for preset in PRESETS for column in preset.required)
    return [*_all_titles(source.columns), *COLUMN_NAMES, *presets]


def measurement_name(columns: Collection[str], kind: str | None) -> str | None:
    """The one of `columns` that measures an arrival or a departure, or with no kind the row's event."""
    return next((name for name in _measurement_names(kind) if name in columns), None)


def _measurement_names(kind: str | None) -> tuple[str, str, str]:
    """The columns for an actual time and for delays in seconds and minutes; with no kind, of an event row."""
    if kind is None:
        return "actual", "delay_s", "delay_min"
    return f"actual_{kind}", f"{kind}_delay_s", f"{kind}_delay_min"


def detect_format(table: Table, source: RecordSource) -> Format:
    if not any(table.header):
        raise InputError(f"{table.name}: is empty. Even a file with no records needs its header.")
    if source.columns or source.format == "native":
        return _native(table, source.columns)
    presets = [preset for preset in PRESETS if source.format in (None, preset.name)]
    nearest = min(presets, key=lambda preset: len(preset.missing_from(table)) / len(preset.required))
    missing = len(nearest.missing_from(table))
    may_be_native = all(table.position(name) is not None for name in ("train", "station"))
    if source.format or not missing or (2 * missing < len(nearest.required) and not may_be_native):
        table.require(nearest.required, f"The format {nearest.name!r} needs it.")
        return nearest
    if not any(table.position(name) is not None for name in _NATIVE):
        raise InputError(
            f"{table.name}: is in no format of running records that railopt knows. "
            f"{table.describe_header()} {_HOW_TO_MAP}"
        )
    return _native(table, {})


def _all_titles(columns: Mapping[str, str | list[str]]) -> list[str]:
    listed = ([titles] if isinstance(titles, str) else titles for titles in columns.values())
    return list(dict.fromkeys(title for titles in listed for title in titles if title))


def _native(table: Table, columns: Mapping[str, str | list[str]]) -> Format:
    """The native format, in which `columns` may rename any column, join several, or name none."""
    mapped = {name: titles for name, titles in columns.items() if _all_titles({name: titles})}
    table.require(_all_titles(mapped), "`columns` names it.")
    taken = {table.position(title) for title in _all_titles(mapped)} | {None}
    titles: dict[str, str | list[str]] = {
        name: name for name in COLUMN_NAMES if name not in columns and table.position(name) not in taken
    }
    titles.update(mapped)
    _require(table, titles, ("train", "station"))
    per_event = "event" in mapped or ("planned" in titles and not any(name in titles for name in _OF_STOP))
    unused = _OF_STOP if per_event else _OF_EVENT
    if misplaced := [name for name in mapped if name in unused]:
        raise InputError(
            f"{table.name}: `columns` mixes a row per stop with a row per event, in {some(misplaced)}. "
            f"A row per event has {', '.join(_OF_EVENT)}; a row per stop has {', '.join(_OF_STOP)}."
        )
    titles = {name: title for name, title in titles.items() if name not in unused}
    notices = _check_times(table, titles, mapped, (None,) if per_event else KINDS)
    cells = {
        name: pl.col(title) if isinstance(title, str) else joined(*title) for name, title in titles.items()
    }
    if not per_event and len(kinds := [kind for kind in KINDS if f"planned_{kind}" in cells]) == 1:
        # A table of departures may still list the terminus, and one of arrivals the origin.
        is_blank = is_missing(cells[f"planned_{kinds[0]}"].cast(pl.String))
        cells[SKIP] = pl.when(is_blank).then(pl.lit(f"has no planned {kinds[0]}"))
    if "polled_at" in cells:
        notices += (_POLLED,)
    return Format("native", tuple(_all_titles(titles)), (), cells, notices=notices)


def _require(table: Table, titles: Collection[str], names: Collection[str]) -> None:
    missing = [name for name in names if name not in titles]
    table.require(missing, _HOW_TO_MAP)
    if missing:
        raise InputError(f"{table.name}: `columns` leaves no column for {some(missing)}. {_HOW_TO_MAP}")


def _check_times(
    table: Table, titles: dict[str, str | list[str]], mapped: Collection[str], kinds: tuple[str | None, ...]
) -> tuple[Notice, ...]:
    """Each measurement needs its planned time, and a table needs a measurement."""
    unmeasured = []
    for kind in kinds:
        measurements = [name for name in _measurement_names(kind) if name in titles]
        needed = (f"planned_{kind}",) if kind else ("event", "planned")
        if measurements:
            _require(table, titles, needed)
        else:
            unmeasured.append(kind)
        if any(name in mapped for name in measurements):  # The user's choice goes before a column's name.
            for name in set(measurements).difference(mapped):
                del titles[name]
    if len(unmeasured) == len(kinds):
        names = (name for kind in kinds for name in _measurement_names(kind))
        raise InputError(
            f"{table.name}: has no actual time or delay: none of {', '.join(names)}. "
            f"{table.describe_header()} {_HOW_TO_MAP}"
        )
    return tuple(
        Notice("records_unmeasured", f"There is no column actual_{kind}, so no {kind} counts as measured.")
        for kind in unmeasured
        if f"planned_{kind}" in titles
    )
