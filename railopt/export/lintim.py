"""Write a network and its timetable as LinTim's periodic files."""

from collections.abc import Iterator
from math import ceil, floor
from pathlib import Path

import numpy as np
import polars as pl

from railopt.ingest.networks.lintim import PROCESS_KIND_OF_ACTIVITY
from railopt.ingest.networks.lintim_files import DIALECTS
from railopt.maths.model.grid import TOLERANCE_S, coarsest_step_s
from railopt.maths.model.network import NO_EVENT, Floats, Indices, Labels, Network

_ACTIVITY_OF_KIND = {kind: activity for activity, kind in PROCESS_KIND_OF_ACTIVITY.items()}
_ACTIVITY_HEADER = ("type", "tail-event-id", "head-event-id", "lower-bound", "upper-bound", "passengers")


def write_lintim(network: Network, times_s: Floats, directions: Labels, folder: Path) -> None:
    """Times are written in the coarsest unit that fits them, and at the finest in whole seconds."""
    times_s = np.floor(times_s + 0.5)
    unit_s = coarsest_step_s(np.append(times_s, round(network.period_s)))
    period = round(network.period_s / unit_s)
    events, dialect = network.events, DIALECTS["lintim"]
    event_ids, stop_ids = _numbered(events.id), _numbered(events.station)
    folder.mkdir(parents=True, exist_ok=True)
    settings = {
        "setting-name": ["period_length", "time_units_per_minute"],
        "setting-value": [period, 60 // unit_s],
    }
    times = (times_s // unit_s % period).astype(np.int64)
    stops = {
        "stop-id": stop_ids,
        "short-name": stop_ids,
        "long-name": events.station,
        "x-coordinate": 0,
        "y-coordinate": 0,
    }
    _write(pl.DataFrame(settings), folder / dialect.config, quoted=())
    _write(_events(network, directions, event_ids, stop_ids), folder / dialect.events)
    _write(_activities(network, times_s, unit_s, event_ids), folder / dialect.activities)
    _write(pl.DataFrame({"event-id": event_ids, "time": times}), folder / dialect.timetable, quoted=())
    _write(pl.DataFrame(stops).unique().sort("stop-id"), folder / "Stop.giv", quoted=("long-name",))


def _numbered(labels: Labels) -> Indices:
    """LinTim's ids are whole numbers. Labels that are such numbers already are kept."""
    column = pl.Series(labels, dtype=pl.String)
    if column.str.contains(r"^(0|[1-9][0-9]{0,8})$").all():
        return column.cast(pl.Int64).to_numpy()
    distinct = column.unique(maintain_order=True)
    return column.replace_strict(distinct, range(1, len(distinct) + 1)).cast(pl.Int64).to_numpy()


def _events(network: Network, directions: Labels, event_ids: Indices, stop_ids: Indices) -> pl.DataFrame:
    events = network.events
    # A network that was read from LinTim has the direction in its train names, as in 12b1.
    is_backward = (directions == "reverse") | np.strings.startswith(events.train, events.line + "b")
    table = pl.DataFrame(
        {
            "event-id": event_ids,
            "type": events.kind,
            "stop-id": stop_ids,
            "line-id": _numbered(events.line),
            "passengers": events.weight,
            "line-direction": np.where(is_backward, "<", ">"),
            "train": events.train,
        }
    )
    first_row = pl.col("row").min().over("train")
    table = table.with_row_index("row").with_columns(row=first_row)
    repetition = pl.col("row").rank("dense").over("line-id", "line-direction")
    return table.with_columns(repetition.alias("line-freq-repetition")).drop("row", "train")


def _activities(network: Network, times_s: Floats, unit_s: int, event_ids: Indices) -> pl.DataFrame:
    processes = network.processes
    bounds = list(_bounds(network, times_s, unit_s))
    kept = np.array([process for process, _, _ in bounds], dtype=np.int64)
    columns = (
        [_ACTIVITY_OF_KIND[kind] for kind in processes.kind[kept]],
        event_ids[processes.from_event[kept]],
        event_ids[processes.to_event[kept]],
        [lower for _, lower, _ in bounds],
        [upper for _, _, upper in bounds],
        processes.passengers[kept] * np.isin(processes.kind[kept], ("run", "dwell")),
    )
    return pl.DataFrame(
        {"activity-id": _numbered(processes.id[kept]), **dict(zip(_ACTIVITY_HEADER, columns, strict=True))}
    )


def _bounds(network: Network, times_s: Floats, unit_s: int) -> Iterator[tuple[int, int, int]]:
    """Each process that LinTim can state, with bounds in whole units that hold its planned duration."""
    processes, shifts_s, period_s = network.processes, network.events.max_shift_s, network.period_s
    durations_s = network.durations_s(times_s)
    ends = list(zip(processes.from_event.tolist(), processes.to_event.tolist(), strict=True))
    headways = {
        (*ends[process], round(durations_s[process])): int(process)
        for process in np.flatnonzero(processes.kind == "headway")
    }
    for process, (start, end) in enumerate(ends):
        duration_s, min_s, max_s = durations_s[process], processes.min_s[process], processes.max_s[process]
        if start in (NO_EVENT, end):
            continue
        if processes.kind[process] == "headway":
            # One activity keeps two trains apart in both orders.
            other_order = headways.get((end, start, round(period_s - duration_s)), process)
            if other_order < process:
                continue
            max_s = min(max_s, period_s - processes.min_s[other_order])
        elif np.isinf(max_s):
            max_s = duration_s + min(shifts_s[start] + shifts_s[end], period_s)
        duration, period = round(duration_s / unit_s), round(period_s / unit_s)
        lower = max(min(ceil((min_s - TOLERANCE_S) / unit_s), duration), duration - period + 1)
        yield process, lower, max(min(floor((max_s + TOLERANCE_S) / unit_s), lower + period - 1), duration)


def _write(table: pl.DataFrame, path: Path, quoted: tuple[str, ...] = ("type",)) -> None:
    # LinTim splits lines at every semicolon and ends them at a hash, whether quoted or not.
    cells = table.with_columns(
        pl.col(pl.Float64).cast(pl.String).str.strip_suffix(".0"),
        *(pl.format('"{}"', pl.col(name).str.replace_all(r'[;#"\r\n]', " ")).alias(name) for name in quoted),
    )
    lines = cells.select(pl.concat_str(pl.all(), separator="; ")).to_series()
    path.write_text("\n".join(["# " + "; ".join(table.columns), *lines, ""]), encoding="utf-8")
