"""The facts about a source that a user needs first: format, dates, trains, stations and lines."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from railopt.errors import some
from railopt.ingest.records.read import Records
from railopt.ingest.schema import Timetable
from railopt.maths.model.network import Network

Facts = dict[str, object]
_MOST_LISTED = 40


def timetable_facts(timetable: Timetable, labels: Mapping[str, str]) -> Facts:
    calls, calendar = timetable.calls, timetable.calendar
    return {
        "timetable": timetable.path,
        "format": timetable.format,
        "dates": "none stated" if calendar is None else _dates(calendar["service_date"]),
        "trains": f"{calls['train'].n_unique():,}, with {calls.height:,} calls",
        **_stations_and_lines(calls, labels),
    }


def record_facts(records: Records, labels: Mapping[str, str]) -> Facts:
    rows, files = records.rows, records.sources
    reasons = _by_count(records.rejected_rows["reason"])
    measured = rows.select(pl.any_horizontal(pl.col("^actual_.*$").is_not_null()).sum()).item()
    return {
        "records": some((Path(file).name for file in files["file"]), 3),
        "format": some(files["format"].unique(maintain_order=True)),
        "rows": f"{files['rows_loaded'].sum():,} loaded, {files['rows_rejected'].sum():,} rejected"
        + (f": {some(f'{reason} ({count:,})' for reason, count in reasons)}" if reasons else ""),
        "dates": _dates(rows["service_date"]),
        "trains": f"{rows.n_unique(['service_date', 'train']):,} runs, with {rows.height:,} calls "
        f"of which {measured:,} are measured",
        **_stations_and_lines(rows, labels),
    }


def network_facts(path: Path, file_format: str, network: Network) -> Facts:
    events = pl.DataFrame({"station": network.events.station, "line": network.events.line}).select(
        pl.all().replace("", None)
    )
    kinds = Counter(network.processes.kind.tolist()).most_common()
    return {
        "network": path,
        "format": file_format,
        "period": f"{network.period_s / 60:g} min",
        "trains": f"{len(set(network.events.train.tolist())):,}, with {len(network.events):,} events",
        "processes": ", ".join(f"{count:,} {kind}" for kind, count in kinds),
        **_stations_and_lines(events, {}),
    }


def _dates(dates: pl.Series) -> str:
    days = dates.unique().sort()
    return f"{days[0]} to {days[-1]}, {len(days):,} with trains" if len(days) else "none"


def _stations_and_lines(calls: pl.DataFrame, labels: Mapping[str, str]) -> Facts:
    return {"stations": _listed(calls["station"].replace(labels)), "lines": _listed(calls["line"])}


def _listed(values: pl.Series) -> str:
    names = [name for name, _ in _by_count(values)]
    return f"{len(names):,}, busiest first: {some(names, _MOST_LISTED)}" if names else "none named"


def _by_count(values: pl.Series) -> list[tuple[str, int]]:
    counts = values.drop_nulls().rename("value").value_counts()
    return counts.sort("count", "value", descending=[True, False]).rows()
