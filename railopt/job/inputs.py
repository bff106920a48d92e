"""The job's first steps: load the records and read the timetables, and account for every file."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl

from railopt.config.file import Config
from railopt.errors import InputError
from railopt.files.streams import file_sha256
from railopt.ingest.networks.read import network_files, network_format
from railopt.ingest.schema import Timetable
from railopt.ingest.timetables.read import read_timetable, timetable_files
from railopt.job.freshness import no_new_records, stale_records
from railopt.job.orchestrator import Orchestrator, log
from railopt.night.day.sources import Sources
from railopt.notices import Notice
from railopt.warehouse.records.ingest import Ingested, ingest
from railopt.warehouse.records.scan import scan_records

_PLAN_FILES = pl.Schema({"file": pl.String(), "format": pl.String(), "sha256": pl.String()})


@dataclass(frozen=True, eq=False)
class Inputs:
    sources: Sources
    tables: dict[str, pl.DataFrame]
    notices: list[Notice]


def read_inputs(config: Config, as_of: date, orchestrator: Orchestrator) -> Inputs:
    timetables: list[Timetable] = []
    if config.timetables:  # First, because a mistake here should not wait for a year of records.
        timetables = orchestrator.step("Read timetables", partial(_read_timetables, config))
    notices = [notice for timetable in timetables for notice in timetable.notices]
    plan_files = _plan_files(config, timetables)
    if not config.records:
        return Inputs(Sources(timetables), {"sources": plan_files}, notices)

    ingested = orchestrator.step("Ingest records", partial(_ingest, config))
    notices += ingested.notices
    notices += stale_records(ingested.newest_date, as_of, config.job)
    notices += no_new_records(len(ingested.files_read), as_of, config.job)
    tables = {
        "sources": pl.concat([ingested.sources, plan_files], how="diagonal_relaxed"),
        "rejected_spans": ingested.rejected_spans,
    }
    sources = Sources(
        timetables, ingested.station_names, partial(scan_records, config.warehouse), ingested.coarseness_s
    )
    return Inputs(sources, tables, notices)


def _read_timetables(config: Config) -> list[Timetable]:
    timetables = [read_timetable(source) for source in config.timetables]
    for timetable in timetables:
        log.info("%s: %s, %d trains", timetable.path, timetable.format, timetable.calls["train"].n_unique())
    return timetables


def _ingest(config: Config) -> Ingested:
    ingested = ingest(config.records, config.warehouse, partial(log.info, "Reading %s"), config.timetables)
    loaded, rejected = ingested.sources.select("rows_loaded", "rows_rejected").sum().row(0)
    log.info(
        f"Read {len(ingested.files_read):,} of {len(ingested.sources):,} files; "
        f"{loaded:,} rows are loaded and {rejected:,} rejected; the newest is of {ingested.newest_date}"
    )
    return ingested


def _plan_files(config: Config, timetables: Iterable[Timetable]) -> pl.DataFrame:
    """Rows of `sources` for all that is not a record. What is missing is its corridor's to report."""
    formats = {path: timetable.format for timetable in timetables for path in timetable_files(timetable.path)}
    for corridor in config.corridors:
        if corridor.network is not None and (found := network_format(corridor.network)):
            formats |= dict.fromkeys(network_files(corridor.network), found)
        if (table := config.settings_of(corridor).minimum_times) is not None and table.is_file():
            formats[table] = "minimum_times"
    for draft in config.drafts:
        with suppress(InputError, OSError):
            readable = (path for path in timetable_files(draft.path) if os.access(path, os.R_OK))
            formats = dict.fromkeys(readable, "draft") | formats
    rows = [(str(path.absolute()), found, file_sha256(path)) for path, found in formats.items()]
    return pl.DataFrame(rows, schema=_PLAN_FILES, orient="row")
