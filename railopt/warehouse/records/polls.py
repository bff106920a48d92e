"""Archives of GTFS-Realtime polls in the store. Each service date counts as one file."""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from uuid import uuid4

from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.ingest.realtime.archive import Archive, is_archive
from railopt.ingest.realtime.polls import holds_tables
from railopt.ingest.records.inputs import location
from railopt.ingest.records.schema import READER_VERSION
from railopt.notices import Notice
from railopt.warehouse.files import move_into_place
from railopt.warehouse.records.layout import Layout
from railopt.warehouse.records.manifest import Manifest, Parsed, StoredFile
from railopt.warehouse.records.parsed import write_parsed

_PLACES = "source.json"


def polled_files(
    layout: Layout,
    sources: Sequence[RecordSource],
    timetables: Sequence[TimetableSource],
    old: Manifest,
    on_file: Callable[[str], None],
) -> tuple[list[StoredFile], list[RecordSource], list[Notice]]:
    """Read the new polls of those sources that are archives. Also return the other sources."""
    known = {file.parsed.key: file.parsed for file in old.files}
    files: dict[str, StoredFile] = {}
    others, notices = [], []
    for source in sources:
        folder = _folder_of(layout, source, sources)
        if folder is None:
            others.append(source)
            continue
        archive = Archive(source, folder, move_into_place)
        count, own = archive.update(timetables, layout.warehouse.absolute())
        notices += own
        if count:
            on_file(f"{location(source)}: {count:,} new polls")
        for table in archive.tables():
            if (key := f"{READER_VERSION}:{table.sha256}") not in known:
                parser = table.read()
                name, rows_by_week = write_parsed(layout, parser)
                known[key] = Parsed(name, key, table.sha256, parser.summary(), rows_by_week)
            files[table.name] = StoredFile(table.name, location(source), None, (), known[key])
    return list(files.values()), others, notices


def _folder_of(layout: Layout, source: RecordSource, sources: Sequence[RecordSource]) -> Path | None:
    """None if it is no archive. Its polls may all be deleted, and it or the whole project may have moved."""
    places = [location(source), os.path.relpath(location(source), layout.warehouse)]
    stored = {
        path.parent: json.loads(path.read_text()) for path in sorted(layout.root.glob(f"polls/*/{_PLACES}"))
    }
    in_use = set(map(location, sources)) - {places[0]}
    free = {folder: were for folder, were in stored.items() if were[0] not in in_use}
    same = [folder for at in (0, 1) for folder, were in free.items() if were[at] == places[at]]
    if not is_archive(source) and not (same and _holds_no_table(source)):
        return None
    moved = (folder for folder in free if Archive(source, folder).has_read_any())
    folder = same[0] if same else next(moved, layout.root / "polls" / uuid4().hex)
    if stored.get(folder) != places:
        (layout.drafts / _PLACES).write_text(json.dumps(places))
        move_into_place(layout.drafts / _PLACES, folder / _PLACES)
    return folder


def _holds_no_table(source: RecordSource) -> bool:
    return not (source.format or source.query or source.columns or holds_tables(Path(location(source))))
