"""The native network: network.toml, events.csv, processes.csv and, optionally, budgets.csv."""

from collections.abc import Collection
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from railopt.errors import InputError, some, suggestion
from railopt.files.rows import MAX_NUMBER, Rows, read_table
from railopt.files.table import LINE_NUMBER
from railopt.files.toml_text import parse_toml, read_toml_text
from railopt.files.values import as_written
from railopt.ingest.networks.columns import MAX_LABEL_LENGTH, network_of
from railopt.maths.model.distributions import parse_distribution
from railopt.maths.model.network import (
    EVENT_KINDS,
    NO_EVENT,
    PROCESS_KINDS,
    Budget,
    DelayLimit,
    Indices,
    Network,
)
from railopt.maths.model.validate import MAX_EVENTS, MAX_PROCESSES
from railopt.notices import Notice

NATIVE_FILES = ("network.toml", "events.csv", "processes.csv", "budgets.csv")
EVENT_COLUMNS = ("event_id", "train", "line", "station", "kind", "time_s", "weight", "max_shift_s")
PROCESS_COLUMNS = (
    *("process_id", "kind", "from_event", "to_event", "cycle_offset"),
    *("min_s", "max_s", "mean_disturbance_s", "budget"),
)
OPTIONAL_PROCESS_COLUMNS = ("distribution", "passengers")
BUDGET_SEPARATOR = "|"
MAX_CYCLE_OFFSET = 1000


def read_native(folder: Path) -> tuple[Network, list[Notice]]:
    toml_path, events_path, processes_path, budgets_path = (folder / name for name in NATIVE_FILES)
    notices: list[Notice] = []
    events = _events(_rows(events_path, EVENT_COLUMNS, (), notices))
    period_s, protected = _settings(toml_path)
    process_rows = _rows(processes_path, PROCESS_COLUMNS, OPTIONAL_PROCESS_COLUMNS, notices)
    network = network_of(period_s, events, _processes(process_rows, events["id"]))
    budgets = network.budgets
    if budgets_path.exists():
        budgets = _with_totals(budgets, _rows(budgets_path, ("budget", "total_s"), (), notices))
    limits = tuple(
        _delay_limit(table, network, f"{toml_path}, protected station {number}")
        for number, table in enumerate(protected, start=1)
    )
    return replace(network, budgets=budgets, delay_limits=limits), notices


def _rows(path: Path, required: tuple[str, ...], optional: tuple[str, ...], notices: list[Notice]) -> Rows:
    frame = read_table(path, required, optional, notices=notices)
    known = (*required, *optional)
    if unknown := [column for column in frame.columns if column not in (*known, LINE_NUMBER)]:
        notices.append(Notice("unknown_columns", f"{path}: these columns are not read: {some(unknown)}."))
    rows = Rows(str(path), frame.select(as_written(pl.col(known)), LINE_NUMBER))
    for column in set(known) - {"budget", "distribution"}:
        too_long = pl.col(column).str.len_chars() > MAX_LABEL_LENGTH
        rows.refuse(too_long, f"{column} is longer than {MAX_LABEL_LENGTH} characters.")
    return rows


def _events(rows: Rows) -> pl.DataFrame:
    rows.at_most(MAX_EVENTS, "events")
    events = rows.frame.with_columns(
        id=rows.unique("event_id"),
        kind=rows.choices("kind", EVENT_KINDS),
        time_s=rows.numbers("time_s"),
        weight=rows.numbers("weight", least=0),
        max_shift_s=rows.numbers("max_shift_s", least=0),
    )
    if not (events["weight"] > 0).any():
        raise InputError(f"{rows.name}: no event has a weight above 0, so there is no delay to measure.")
    return events


def _processes(rows: Rows, event_ids: pl.Series) -> pl.DataFrame:
    rows.at_most(MAX_PROCESSES, "processes")
    if rows.frame.is_empty():
        raise InputError(f"{rows.name}: has no processes, so there is nothing to plan.")
    rows = rows.with_columns(id=rows.unique("process_id"), kind=rows.choices("kind", PROCESS_KINDS))
    rows = _with_disturbances(_with_bounds(_with_ends(rows, event_ids)))
    budgets = rows.text("budget").str.split(BUDGET_SEPARATOR).list.eval(pl.element().str.strip_chars())
    return rows.frame.with_columns(
        budget=budgets.list.filter(pl.element() != ""),
        passengers=rows.numbers("passengers", empty=1, least=0),
    )


def _with_ends(rows: Rows, event_ids: pl.Series) -> Rows:
    is_entry = pl.col("kind") == "entry"
    rows = rows.with_columns(
        from_event=pl.when(is_entry).then(rows.text("from_event")).otherwise("from_event")
    )
    has_start = pl.col("from_event").is_not_null()
    rows.refuse(is_entry & has_start, "an entry has no from_event, but this one has {from_event!r}.")
    rows.refuse(~is_entry & ~has_start, "from_event is empty, which only an entry's may be.")
    rows.filled("to_event")
    offsets = rows.integers("cycle_offset", empty=0)
    rows.refuse(
        offsets.abs() > MAX_CYCLE_OFFSET,
        f"cycle_offset is {{cycle_offset}}, but it counts cycles, {MAX_CYCLE_OFFSET} at most.",
    )
    return rows.with_columns(
        from_event=rows.positions("from_event", event_ids, "events.csv").fill_null(NO_EVENT),
        to_event=rows.positions("to_event", event_ids, "events.csv"),
        cycle_offset=offsets,
    )


def _with_bounds(rows: Rows) -> Rows:
    is_unlimited = pl.col("max_s").str.to_lowercase().is_in(["inf", "infinity"])
    rows = rows.with_columns(
        min_s=pl.when(pl.col("kind") == "entry").then(pl.col("min_s").fill_null("0")).otherwise("min_s"),
        max_s=pl.when(~is_unlimited).then("max_s"),
    )
    rows = rows.with_columns(min_s=rows.numbers("min_s"), max_s=rows.numbers("max_s", empty=inf))
    rows.refuse(
        pl.col("kind").is_in(["run", "dwell", "turnaround"]) & (pl.col("min_s") < 0),
        "min_s is {min_s:g}, but a {kind} cannot take less than no time.",
    )
    rows.refuse(
        pl.col("min_s") > pl.col("max_s"),
        "no timetable is feasible, since process {id!r} has min_s {min_s:g} above max_s {max_s:g}.",
    )
    return rows


def _with_disturbances(rows: Rows) -> Rows:
    rows = rows.with_columns(distribution=rows.text("distribution").fill_null("exponential"))
    stated_means_s = {}
    for text, line in (
        rows.frame.unique("distribution", keep="first").select("distribution", LINE_NUMBER).rows()
    ):
        try:
            stated_means_s[text] = parse_distribution(text).stated_mean_s or 0.0
        except InputError as error:
            raise InputError(f"{rows.name}, line {line}: {error}") from None
    given_s = rows.numbers("mean_disturbance_s", empty=float("nan"), least=0).fill_nan(None)
    stated_s = rows.frame["distribution"].replace_strict(stated_means_s, return_dtype=pl.Float64)
    return rows.with_columns(mean_disturbance_s=given_s.fill_null(stated_s.cast(pl.Float64)))


def _with_totals(budgets: tuple[Budget, ...], rows: Rows) -> tuple[Budget, ...]:
    names = rows.unique("budget")
    rows.positions("budget", pl.Series([budget.name for budget in budgets], dtype=pl.String), "processes.csv")
    totals_s = dict(zip(names, rows.numbers("total_s", least=0), strict=True))
    return tuple(replace(budget, total_s=totals_s.get(budget.name)) for budget in budgets)


def _settings(path: Path) -> tuple[float, list[dict[str, Any]]]:
    """network.toml: the period and the protected stations."""
    document = parse_toml(read_toml_text(path), path)
    _check_keys(document, ("period_s", "protected"), str(path))
    if not (period_s := _seconds(document, "period_s", str(path))):
        raise InputError(f"{path}: needs a period above 0, as in `period_s = 3600`.")
    protected = document.get("protected", [])
    if not (isinstance(protected, list) and all(isinstance(table, dict) for table in protected)):
        raise InputError(f"{path}: write each protected station as a [[protected]] table.")
    return period_s, protected


def _delay_limit(table: dict[str, Any], network: Network, place: str) -> DelayLimit:
    _check_keys(table, ("station", "events", "limit_s"), place)
    if "station" not in table:
        raise InputError(f"{place}: needs the key `station`.")
    station = str(table["station"])
    try:
        events = _listed(table["events"], network) if "events" in table else network.arrivals_at(station)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return DelayLimit(station, events, _seconds(table, "limit_s", place))


def _listed(listed: object, network: Network) -> Indices:
    if not (isinstance(listed, list) and listed):
        raise InputError("`events` must be a list of event ids.")
    ids, known = [str(event) for event in listed], network.events.id.tolist()
    if unknown := sorted(set(ids).difference(known)):
        raise InputError(f"{unknown[0]!r} is not in events.csv.{suggestion(unknown[0], known)}")
    return np.flatnonzero(np.isin(known, ids))


def _seconds(table: dict[str, Any], key: str, place: str) -> float | None:
    value = table.get(key)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= MAX_NUMBER:
        raise InputError(f"{place}: {key} is {value!r}, but must be a number of seconds, with no quotes.")
    return float(value)


def _check_keys(table: dict[str, Any], known: Collection[str], place: str) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{place}: has the unknown key {key!r}.{suggestion(key, known)}")
