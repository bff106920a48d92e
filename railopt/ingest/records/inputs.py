"""Find the tables that a source names, and open each by its content."""

import glob
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from os.path import abspath
from pathlib import Path

from railopt.config.record_source import RecordSource
from railopt.errors import InputError
from railopt.files.streams import is_hidden, no_such, stream_of, zip_members
from railopt.files.table import Table
from railopt.files.text import text_table
from railopt.files.typed import is_database, parquet_table, sheet_table
from railopt.ingest.records.detect import known_titles
from railopt.ingest.records.digitraffic_json import is_json, json_table

_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx", ".gz", ".zip")
# Refused rather than passed over, since they may well hold records.
_UNREADABLE_SUFFIXES = (".xls", ".ods", ".bz2", ".xz", ".zst", ".7z", ".tar", ".tgz")
_NOT_DATA = ("readme", "licen", "copying")
_ZIP_MAGIC = b"PK"
_WORKBOOK = "xl/workbook.xml"


@dataclass(frozen=True)
class Input:
    """One table: a file, a `member` of a zip file, or the result of the source's query."""

    name: str
    source: RecordSource
    path: Path | None = None
    member: str | None = None

    @property
    def settings(self) -> str:
        """All that decides how the content is read."""
        return self.source.model_dump_json(exclude={"path", "url"}, exclude_defaults=True)

    def open(self) -> Table:
        if self.path is None:
            from railopt.files.database import query_table  # Most sources need no DuckDB.

            return query_table(
                self.name,
                self.source.path or self.source.url or "",
                self.source.query or "",
                self.source.timezone,
            )
        if Path(self.member or self.path).suffix.lower() in _UNREADABLE_SUFFIXES:
            raise InputError(
                f"{self.name}: railopt does not read this kind of file. Unpack it, or save it as CSV."
            )
        stream = zip_members(self.path)[self.member] if self.member else stream_of(self.path)
        head, known = stream.head(4096), known_titles(self.source)
        if head.startswith(b"PAR1"):
            return parquet_table(stream)
        if head.startswith(_ZIP_MAGIC + b"\x03\x04"):
            return sheet_table(stream, known, self.source.sheet)
        if is_database(head):
            raise InputError(f'{self.name}: is a database. Set query, as in query = "SELECT * FROM records".')
        if is_json(head):
            return json_table(stream, self.source.encoding)
        return text_table(stream, known, encoding=self.source.encoding)


def location(source: RecordSource) -> str:
    """Where a source is, whatever the working directory. Queries on one database differ in a tag."""
    place = source.url or _absolute(source.path or Path())
    return f"{place}#{sha256(source.query.encode()).hexdigest()[:8]}" if source.query else place


def find_inputs(
    sources: Sequence[RecordSource], outside: Path | None = None, may_be_empty: Collection[str] = ()
) -> list[Input]:
    """Each source's tables in order of name, but for those in the folder `outside`.

    A source with none is a wrong path, unless its location is in `may_be_empty`.
    """
    tables: dict[str, Input] = {}
    for number, source in enumerate(sources, start=1):
        found = _inputs_of(source, outside)
        if not found and location(source) not in may_be_empty:
            raise _nothing_found(source)
        for table in found:
            if tables.setdefault(table.name, table).settings != table.settings:  # One file, read in two ways.
                name = f"{table.name} (source {number})"
                tables[name] = replace(table, name=name)
    return list(tables.values())


def _inputs_of(source: RecordSource, outside: Path | None) -> list[Input]:
    if source.query:
        return [Input(location(source), source)]
    paths = _files(Path(location(source)))
    inside = {path for path in paths if outside and path.is_relative_to(_absolute(outside))}
    return [table for path in sorted(paths - inside) for table in _tables_in(path, source)]


def _absolute(path: Path) -> str:
    return abspath(path)  # noqa: PTH100  (`resolve` would follow a link, whose target may change nightly)


def _nothing_found(source: RecordSource) -> InputError:
    path = Path(location(source))
    if path.exists():
        return InputError(f"{path}: holds no file of records ({', '.join(_SUFFIXES)}).")
    if glob.has_magic(_split_at_existing(path)[1].parts[0]):
        return InputError(f"{path}: no file matches this pattern.")
    return no_such(path)


def _files(path: Path) -> set[Path]:
    """A name that exists is never read as a pattern, so folders may have brackets in their names."""
    folder, pattern = _split_at_existing(path)
    if path.is_file():
        return {path}
    names = glob.glob(str(pattern), root_dir=folder, recursive=True)  # noqa: PTH207  (skips hidden folders)
    found: set[Path] = set()
    for match in [path] if path.is_dir() else [folder / name for name in names]:
        if match.is_dir():
            found.update(file for file in match.rglob("*") if _is_data(file.relative_to(match)))
        elif not is_hidden(match.name):
            found.add(match)
    return set(filter(Path.is_file, found))


def _split_at_existing(path: Path) -> tuple[Path, Path]:
    folder = next(parent for parent in (*path.parents, path) if parent.is_dir())
    return folder, path.relative_to(folder)


def _is_data(relative: Path) -> bool:
    is_table = relative.suffix.lower() in (*_SUFFIXES, *_UNREADABLE_SUFFIXES)
    is_about_data = relative.name.lower().startswith(_NOT_DATA)
    return is_table and not is_about_data and not any(map(is_hidden, relative.parts))


def _tables_in(path: Path, source: RecordSource) -> list[Input]:
    if stream_of(path).head(4) in (_ZIP_MAGIC + b"\x03\x04", _ZIP_MAGIC + b"\x05\x06"):
        members = zip_members(path)
        if _WORKBOOK not in members:
            names = [name for name in members if _is_data(Path(name))]
            return [Input(members[name].name, source, path, name) for name in names]
    return [Input(str(path), source, path)]
