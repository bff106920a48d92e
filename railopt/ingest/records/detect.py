"""Choose the format of a table from its header and the source's settings."""

from collections.abc import Mapping

import polars as pl

from railopt.config.record_source import COLUMN_NAMES, RecordSource
from railopt.errors import InputError, some
from railopt.files.table import Table
from railopt.ingest.records.formats import PRESETS, Format
from railopt.ingest.records.schema import KINDS
from railopt.notices import Notice

_OF_EVENT = ("event", "planned", "actual", "delay_s", "delay_min")
_OF_STOP = tuple(name for name in COLUMN_NAMES if any(kind in name for kind in KINDS))
_NATIVE = ("service_date", "train", "station", "planned_arrival", "actual_arrival")
_HOW_TO_MAP = 'Name the file\'s columns in `columns`, as in columns = { train = "number" }.'


def known_titles(source: RecordSource) -> list[str]:
    """What the header may hold, by which it is told from title rows."""
    presets = (column for preset in PRESETS for column in preset.required)
    return [*source.columns.values(), *COLUMN_NAMES, *presets]


def measurement_names(kind: str | None) -> tuple[str, str, str]:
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
    if source.format or 2 * len(nearest.missing_from(table)) < len(nearest.required):
        table.require(nearest.required, f"The format {nearest.name!r} needs it.")
        return nearest
    if not any(table.position(name) is not None for name in _NATIVE):
        raise InputError(
            f"{table.name}: is in no format of running records that railopt knows. "
            f"{table.describe_header()} {_HOW_TO_MAP}"
        )
    return _native(table, {})


def _native(table: Table, mapped: Mapping[str, str]) -> Format:
    """The native format, in which `columns` may rename any column."""
    table.require(mapped.values(), "`columns` names it.")
    taken = {table.position(title) for title in mapped.values()} | {None}
    titles: dict[str, str] = {name: name for name in COLUMN_NAMES if table.position(name) not in taken}
    titles.update(mapped)
    table.require((titles.get(name, name) for name in ("train", "station")), _HOW_TO_MAP)
    per_event = "event" in mapped or ("planned" in titles and not any(name in titles for name in _OF_STOP))
    unused = _OF_STOP if per_event else _OF_EVENT
    if misplaced := [name for name in mapped if name in unused]:
        raise InputError(
            f"{table.name}: `columns` mixes a row per stop with a row per event, in {some(misplaced)}. "
            f"A row per event has {', '.join(_OF_EVENT)}; a row per stop has {', '.join(_OF_STOP)}."
        )
    titles = {name: title for name, title in titles.items() if name not in unused}
    notices = _check_times(table, titles, mapped, (None,) if per_event else KINDS)
    cells = {name: pl.col(title) for name, title in titles.items()}
    return Format("native", tuple(dict.fromkeys(titles.values())), (), cells, notices=notices)


def _check_times(
    table: Table, titles: dict[str, str], mapped: Mapping[str, str], kinds: tuple[str | None, ...]
) -> tuple[Notice, ...]:
    """Each measurement needs its planned time, and a table needs a measurement."""
    unmeasured = []
    for kind in kinds:
        measurements = [name for name in measurement_names(kind) if name in titles]
        needed = (f"planned_{kind}",) if kind else ("event", "planned")
        if measurements:
            table.require((titles.get(name, name) for name in needed), _HOW_TO_MAP)
        else:
            unmeasured.append(kind)
        if any(name in mapped for name in measurements):  # The user's choice goes before a column's name.
            for name in set(measurements).difference(mapped):
                del titles[name]
    if len(unmeasured) == len(kinds):
        names = (name for kind in kinds for name in measurement_names(kind))
        raise InputError(
            f"{table.name}: has no actual time or delay: none of {', '.join(names)}. "
            f"{table.describe_header()} {_HOW_TO_MAP}"
        )
    return tuple(
        Notice("records_unmeasured", f"There is no column actual_{kind}, so no {kind} counts as measured.")
        for kind in unmeasured
        if f"planned_{kind}" in titles
    )
