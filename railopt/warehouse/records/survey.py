"""Find what the sources hold tonight, and parse only what the store has not seen."""

from collections.abc import Callable, Sequence
from pathlib import Path

from railopt.config.record_source import RecordSource
from railopt.files.streams import file_sha256
from railopt.ingest.records.inputs import Input, find_inputs, location
from railopt.warehouse.records.layout import Layout
from railopt.warehouse.records.manifest import Manifest, Parsed, StoredFile
from railopt.warehouse.records.parsed import content_key, store_parsed
from railopt.warehouse.records.threads import in_parallel


def present_files(
    layout: Layout, sources: Sequence[RecordSource], old: Manifest, on_file: Callable[[str], None]
) -> list[StoredFile]:
    stored = (*old.files, *old.set_aside)
    tables = find_inputs(sources, layout.warehouse, may_be_empty={file.location for file in stored})
    stamps = {table.path: _stamp(table.path) for table in tables if table.path}
    hashes = {
        Path(file.path): file.parsed.sha256
        for file in stored
        if file.path and stamps.get(Path(file.path)) == file.stamp
    }
    changed = [path for path in stamps if path not in hashes]
    hashes.update(zip(changed, in_parallel(file_sha256, changed), strict=True))

    def parse(table: Input) -> Parsed:
        on_file(table.name)
        return store_parsed(layout, table, hashes[table.path] if table.path else None)

    known = {file.parsed.key: file.parsed for file in stored}
    # A query has no key before it has run, so it is always read.
    keys = {table.name: content_key(table, hashes[table.path]) for table in tables if table.path}
    unseen: dict[str, Input] = {}
    for table in tables:
        if (key := keys.get(table.name, table.name)) not in known:
            unseen.setdefault(key, table)
    for table, parsed in zip(unseen.values(), in_parallel(parse, unseen.values()), strict=True):
        keys[table.name] = parsed.key
        known.setdefault(parsed.key, parsed)
    return [
        StoredFile(
            table.name,
            location(table.source),
            str(table.path) if table.path else None,
            stamps[table.path] if table.path else (),
            known[keys[table.name]],
        )
        for table in tables
    ]


def _stamp(path: Path) -> tuple[int, ...]:
    # Tools that copy a file can set its modification time back, but not the time of its last change.
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
