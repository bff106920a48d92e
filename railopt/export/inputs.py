"""The trains that a run stood on, read again: its timetables, or the planned times in its records."""

from hashlib import file_digest
from pathlib import Path

import polars as pl

from railopt.config.timetable_source import TimetableSource
from railopt.export.stored import StoredProposal
from railopt.ingest.schema import PLANNED_CALLS, STATION_NAMES, UNSTATED, Timetable
from railopt.ingest.timetables.gtfs_feed import STOP_TIMES
from railopt.notices import Notice
from railopt.warehouse.records.layout import Layout
from railopt.warehouse.records.manifest import load_manifest
from railopt.warehouse.records.parsed import station_names
from railopt.warehouse.records.scan import scan_records


def timetable_sources(proposal: StoredProposal) -> list[TimetableSource]:
    """The run's timetables, at the places where it found them."""
    files = {
        Path(file): kind for file, kind in _timetable_files(proposal).select("file", "format").iter_rows()
    }
    folders = {file.parent for file in files if file.name.lower() == STOP_TIMES}
    places = {
        file.parent if file.parent in folders and kind == "gtfs" else file: kind
        for file, kind in files.items()
    }
    return [source_at(path, kind, proposal) for path, kind in places.items()]


def source_at(path: Path, kind: str, proposal: StoredProposal) -> TimetableSource:
    """Read `path` with the route types that the run's configuration gave the timetable of that name."""
    configured = proposal.config.timetables
    named = [source for source in configured if source.path.name in (path.name, path.parent.name)]
    route_types = next((source.route_types for source in (*named, *configured)), None)
    return TimetableSource.model_validate(
        {"path": path, "format": kind, "route_types": route_types if kind == "gtfs" else None}
    )


def change_notices(proposal: StoredProposal) -> list[Notice]:
    for file, sha256 in _timetable_files(proposal).select("file", "sha256").iter_rows():
        if Path(file).is_file() and _sha256(Path(file)) != sha256:
            message = (
                f"{file} has changed since run {proposal.run_id}. Only trains that still have the times "
                "of that run's reference count as the pattern's."
            )
            return [Notice("timetable_changed", message)]
    return []


def record_stations(warehouse: Path) -> pl.DataFrame:
    layout = Layout(warehouse)
    return station_names(layout, (file.parsed for file in load_manifest(layout).files))


def recorded_plan(proposal: StoredProposal, warehouse: Path, stations: list[str]) -> Timetable:
    """The trains on the days that the pattern was taken from. Each day's train is one of its own."""
    patterns = proposal.tables["patterns"]
    first, last = patterns["first_date"].sort()[0], patterns["last_date"].sort()[-1]
    day = pl.col("service_date").cast(pl.String)
    calls = (
        scan_records(warehouse, stations, first, last)
        .with_columns(train=pl.format("{} of {}", "train", day), service=day)
        .collect()
    )
    calendar = calls.select("service", "service_date").unique()
    in_order = calls.sort("train", pl.coalesce("planned_arrival_s", "planned_departure_s"))
    planned = in_order.with_columns(**UNSTATED).select(PLANNED_CALLS.names())
    return Timetable(warehouse, "records", planned, calendar, STATION_NAMES.to_frame())


def _timetable_files(proposal: StoredProposal) -> pl.DataFrame:
    return proposal.sources.filter(pl.col("format").is_in(["gtfs", "railml"]))


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()
