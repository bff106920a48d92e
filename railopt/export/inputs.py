"""The feed that a run stood on, found again."""

from hashlib import file_digest
from pathlib import Path

import polars as pl

from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError
from railopt.export.stored import StoredProposal
from railopt.ingest.timetables.gtfs_feed import STOP_TIMES
from railopt.ingest.timetables.read import located, timetable_files
from railopt.warehouse.records.layout import Layout
from railopt.warehouse.records.manifest import load_manifest
from railopt.warehouse.records.parsed import station_names


def feed_source(proposal: StoredProposal, path: Path | None) -> TimetableSource:
    """The feed at `path`, or the run's, with the route types configured for a feed of that name."""
    if path is None:
        files = [Path(file) for file in proposal.sources.filter(format="gtfs")["file"]]
        folders = {file.parent for file in files if file.name.lower() == STOP_TIMES}
        feeds = list({file.parent if file.parent in folders else file for file in files})
        if len(feeds) != 1:
            count = f"{len(feeds)} GTFS feeds" if feeds else "no GTFS feed"
            raise InputError(f"run {proposal.run_id} read {count}. Name the one to shift with --feed.")
        if not (path := feeds[0]).exists():
            raise InputError(f"{path}: the run's feed is no longer there. Name it with --feed.")
    path, configured = located(path), proposal.config.timetables
    named = [source for source in configured if source.path.name in (path.name, path.parent.name)]
    route_types = next((source.route_types for source in (*named, *configured)), None)
    return TimetableSource.model_validate({"path": path, "format": "gtfs", "route_types": route_types})


def is_unchanged(proposal: StoredProposal, feed: Path) -> bool:
    read = set(proposal.sources.filter(format="gtfs")["sha256"])
    files = timetable_files(feed)
    return all(_sha256(file) in read for file in files if file.suffix.lower() == ".txt" or len(files) == 1)


def record_stations(warehouse: Path) -> pl.DataFrame:
    layout = Layout(warehouse)
    return station_names(layout, (file.parsed for file in load_manifest(layout).files))


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()
