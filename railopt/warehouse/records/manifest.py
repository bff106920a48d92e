"""What the store holds, in the one file whose replacement commits a change."""

from dataclasses import dataclass, field
from datetime import date

from pydantic import TypeAdapter, ValidationError

from railopt.errors import RailoptError
from railopt.ingest.records.parse import Summary
from railopt.warehouse.files import move_into_place
from railopt.warehouse.records.layout import Layout


@dataclass(frozen=True)
class Parsed:
    """A table's rows in `parsed/<folder>`. `key` stands for its content and how that was read."""

    folder: str
    key: str
    sha256: str
    summary: Summary
    rows_by_week: dict[date, int]


@dataclass(frozen=True)
class StoredFile:
    """A table of the source at `location`. While its `stamp` stays the same, it is not hashed again."""

    name: str
    location: str
    path: str | None
    stamp: tuple[int, ...]
    parsed: Parsed
    gone: bool = False


@dataclass(frozen=True)
class Manifest:
    """`files` are in use, in rising order of precedence. `set_aside` are gone and have lost their source.

    `weeks` holds, for each week whose file in `current` is finished, a hash of what it was made from.
    """

    files: tuple[StoredFile, ...] = ()
    set_aside: tuple[StoredFile, ...] = ()
    weeks: dict[date, str] = field(default_factory=dict)


_JSON = TypeAdapter(Manifest)


def load_manifest(layout: Layout) -> Manifest:
    if not layout.manifest.exists():
        return Manifest()
    try:
        manifest = _JSON.validate_json(layout.manifest.read_bytes())
    except ValidationError:
        raise RailoptError(
            f"{layout.manifest}: is damaged. Restore it, or delete {layout.root} to read the sources afresh."
        ) from None

    def still_held(files: tuple[StoredFile, ...]) -> tuple[StoredFile, ...]:
        return tuple(file for file in files if (layout.parsed / file.parsed.folder).is_dir())

    return Manifest(still_held(manifest.files), still_held(manifest.set_aside), manifest.weeks)


def save_manifest(layout: Layout, manifest: Manifest) -> None:
    draft = layout.drafts / layout.manifest.name
    draft.write_bytes(_JSON.dump_json(manifest))
    move_into_place(draft, layout.manifest)
