"""Bring the store up to date with the sources."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.ingest.records.inputs import location
from railopt.ingest.records.read import coarseness_by_date, notices_of, row_counts
from railopt.ingest.records.schema import SPANS
from railopt.ingest.timetables.read import on_feed_clock
from railopt.notices import Notice
from railopt.warehouse.files import flush, remove_folder, reporting_disk_errors
from railopt.warehouse.records.history import carry_over, history_notices
from railopt.warehouse.records.layout import Layout, week_file
from railopt.warehouse.records.manifest import Manifest, load_manifest, save_manifest
from railopt.warehouse.records.parsed import scan_rejected, station_names
from railopt.warehouse.records.polls import polled_files
from railopt.warehouse.records.survey import present_files
from railopt.warehouse.records.threads import in_parallel
from railopt.warehouse.records.weeks import groups_of, make_weeks, origin_of, scan_outdone, week_hashes


@dataclass(frozen=True, eq=False)
class Ingested:
    """`sources` and `rejected_spans` are rows for the tables of those names, and cover all files in use."""

    sources: pl.DataFrame
    rejected_spans: pl.DataFrame
    station_names: pl.DataFrame
    notices: tuple[Notice, ...]
    newest_date: date | None
    files_read: tuple[str, ...]
    coarseness_s: dict[date, int]


def ingest(
    sources: Sequence[RecordSource],
    warehouse: Path,
    on_file: Callable[[str], None] | None = None,
    timetables: Sequence[TimetableSource] = (),
) -> Ingested:
    """Call this under the warehouse's lock. Input that is refused leaves the store as it was.

    `on_file` is called, from any thread, with the name of each file that is about to be read.
    `timetables` give the records their clock, and GTFS-Realtime its plan.
    """
    layout, on_file = Layout(warehouse), on_file or (lambda _name: None)
    sources, notices = on_feed_clock(sources, timetables)
    with reporting_disk_errors(warehouse):
        old = load_manifest(layout)
        _sweep(layout)
        try:
            polled, tables, of_polls = polled_files(layout, sources, timetables, old, on_file)
            present = [*polled, *present_files(layout, tables, old, on_file)]
            new = carry_over(old, present, {location(source) for source in sources})
            _commit(layout, old, new)
        finally:
            _sweep(layout)
    ingested = _account(layout, old, new)
    return replace(ingested, notices=(*notices, *of_polls, *ingested.notices))


def _commit(layout: Layout, old: Manifest, new: Manifest) -> None:
    """Weeks are struck off the manifest before they are remade, so the next run finishes a broken one."""
    wanted = week_hashes(new.files)
    finished = {
        week: made_from
        for week, made_from in wanted.items()
        if old.weeks.get(week) == made_from and (layout.current / week_file(week)).exists()
    }
    flush(layout.parsed)
    save_manifest(layout, replace(new, weeks=finished))
    names = set(map(week_file, wanted))
    for path in (*layout.current.iterdir(), *layout.outdone.iterdir()):
        if path.suffix == ".parquet" and path.name not in names:
            path.unlink()
    in_parallel(partial(make_weeks, layout, new.files), groups_of(wanted.keys() - finished.keys(), new.files))
    save_manifest(layout, replace(new, weeks=wanted))


def _sweep(layout: Layout) -> None:
    """Remove drafts, and parsed rows that the manifest does not name."""
    manifest = load_manifest(layout)
    in_use = {file.parsed.folder for file in (*manifest.files, *manifest.set_aside)}
    remove_folder(layout.drafts)
    for folder in layout.parsed.glob("*/"):
        if folder.name not in in_use:
            remove_folder(folder)
    for folder in layout.parsed, layout.current, layout.outdone, layout.drafts:
        folder.mkdir(parents=True, exist_ok=True)


def _account(layout: Layout, old: Manifest, new: Manifest) -> Ingested:
    origins = [origin_of(file) for file in new.files]
    unreadable = (
        scan_rejected(layout, file.parsed).with_columns(file=pl.lit(file.name)) for file in new.files
    )
    spans = pl.concat([scan_outdone(layout), *unreadable], how="diagonal").sort("file", *SPANS).collect()
    ids = {
        name: hashlib.sha256(rows.write_csv().encode()).hexdigest()[:32]
        for (name,), rows in spans.partition_by("file", as_dict=True, include_key=False).items()
    }
    seen = {file.parsed.key for file in (*old.files, *old.set_aside)}
    statuses = [
        "gone" if file.gone else "unchanged" if file.parsed.key in seen else "read" for file in new.files
    ]
    rejection_id = (
        pl.col("file").replace_strict(ids, default=None, return_dtype=pl.String).alias("rejection_id")
    )
    sources = row_counts(origins, spans).with_columns(
        rejection_id,
        sha256=pl.Series([file.parsed.sha256 for file in new.files], dtype=pl.String),
        status=pl.Series(statuses, dtype=pl.String),
    )
    return Ingested(
        sources,
        spans.select(rejection_id, *SPANS).unique(maintain_order=True),
        station_names(layout, (file.parsed for file in new.files)),
        (*notices_of(origins, spans), *history_notices(old, new)),
        max(sources["last_date"].drop_nulls(), default=None),
        tuple(sources.filter(status="read")["file"]),
        coarseness_by_date(origins),
    )
