"""Decide what becomes of stored files that the sources no longer offer, or offer changed."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from railopt.errors import some
from railopt.ingest.records.schema import READER_VERSION
from railopt.notices import Notice
from railopt.warehouse.records.manifest import Manifest, StoredFile


def carry_over(old: Manifest, present: Sequence[StoredFile], locations: Collection[str]) -> Manifest:
    """Keep the rows of each file that has vanished, since nothing could bring them back.

    They stay in use while their source is configured. A source that has moved is known by its files.
    """
    stored = (*old.files, *old.set_aside)
    location_of = {file.parsed.sha256: file.location for file in present if file.parsed.rows_by_week}
    moved_to = {
        file.location: location_of[file.parsed.sha256]
        for file in stored
        if file.location not in locations and file.parsed.sha256 in location_of
    }
    names = {file.name for file in present}
    vanished = [
        replace(file, location=moved_to.get(file.location, file.location), gone=True)
        for file in sorted(stored, key=lambda file: file.name)
        if file.name not in names and file.parsed.sha256 not in location_of and _has_vanished(file)
    ]
    kept = [file for file in vanished if file.location in locations]
    return Manifest((*kept, *present), tuple(file for file in vanished if file.location not in locations))


def history_notices(old: Manifest, new: Manifest) -> Iterator[Notice]:
    were_gone = {file.name for file in old.files if file.gone}
    if gone := [file.name for file in new.files if file.gone]:
        news = [name for name in gone if name not in were_gone]
        message = f"No longer there, but the rows read earlier are kept: {some(news or gone, 3)}."
        yield Notice("records_gone", message, "warning" if news else "note")
    if outdated := [f.name for f in new.files if f.gone and f.parsed.summary.reader_version < READER_VERSION]:
        yield Notice(
            "records_outdated",
            f"{some(outdated, 3)}: read by an earlier railopt, which knew no status columns and fewer "
            "spellings of times. Put these files back to have them read again.",
            "note",
        )
    names, hashes = {file.name for file in new.files}, {file.parsed.sha256 for file in new.files}
    dropped = [file.name for file in old.files if file.name not in names and file.parsed.sha256 not in hashes]
    if dropped:
        yield Notice(
            "records_dropped", f"No source names these any more, so they are not used: {some(dropped, 3)}."
        )
    covered = {day for file in new.files for day in _dates_spanned(file)}
    shortened = [file.name for file in old.files if file.name in names and _dates_spanned(file) - covered]
    if shortened:
        yield Notice(
            "records_shortened",
            f"{some(shortened, 3)}: the new content replaces the old, and lacks some of its dates. "
            "To build up a history, give each export a name of its own.",
        )


def _has_vanished(file: StoredFile) -> bool:
    return file.path is not None and bool(file.parsed.rows_by_week) and not Path(file.path).exists()


def _dates_spanned(file: StoredFile) -> set[int]:
    first, last = file.parsed.summary.first_date, file.parsed.summary.last_date
    return set(range(first.toordinal(), last.toordinal() + 1)) if first and last else set()
