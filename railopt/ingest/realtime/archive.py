"""An archive of polls, and a folder that keeps what they have said, so that each is read once.

    feeds/<number>-<hash>.zip   copies of the configured feeds, which publishers replace
    days/<date>.<part>          the planned visits, the readings and the unmatched runs of a service date
    read/<id>.*                 the polls of a batch, and its runs that another feed could explain
    names, torn, known_feeds    station names, unusable polls, and the feeds that were at hand

Reading a poll twice changes nothing, and a batch is listed after its readings are saved. So a crash costs
only time, and polls may be deleted once they are read.
"""

import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from hashlib import sha256
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from uuid import uuid4

import numpy as np
import polars as pl
from google.transit.gtfs_realtime_pb2 import TripDescriptor

from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError, some
from railopt.ingest.realtime.days import FORMAT, PolledTable, polled_day
from railopt.ingest.realtime.polls import PollError, contents, decoded, entries, holds_polls, is_schedule
from railopt.ingest.realtime.readings import UNMATCHED, PollReader, awaits_a_feed, last_words
from railopt.ingest.realtime.schedules import Schedule, Schedules, short_hash
from railopt.ingest.records.inputs import location
from railopt.ingest.timetables.gtfs_feed import open_feed
from railopt.ingest.timetables.read import gtfs_sources
from railopt.notices import Notice

_POLLS_AT_ONCE = 3000
_READINGS_AT_ONCE = 1_000_000
_EARLIER_FEEDS = 2
_PARTS = ("visits", "readings", "unmatched")
_DEFAULT_MAX_LEAD_S = 120
_KEYS = {"path", "format", "timezone", "max_lead_s"}


class ArchiveTable(NamedTuple):
    """`sha256` changes whenever the table may."""

    name: str
    sha256: str
    read: Callable[[], PolledTable]


def is_archive(source: RecordSource) -> bool:
    if source.format or source.query or source.columns:
        return source.format == FORMAT
    return holds_polls(Path(location(source)))


class Archive:
    """`publish` moves a finished file to its place."""

    def __init__(
        self, source: RecordSource, folder: Path, publish: Callable[[Path, Path], object] = Path.replace
    ) -> None:
        self._source, self._path = source, Path(location(source))
        self._folder, self._publish = folder, publish
        self._max_lead_s = source.max_lead_s or _DEFAULT_MAX_LEAD_S

    def update(
        self, timetables: Sequence[TimetableSource], outside: Path | None = None
    ) -> tuple[int, list[Notice]]:
        """Read the new polls, but none in the folder `outside`. Return their number, and what is amiss."""
        if unused := self._source.model_dump(exclude_defaults=True, exclude=_KEYS):
            raise InputError(f"{self._path}: holds GTFS-Realtime polls, not tables. Remove {some(unused)}.")
        schedules = self._schedules(timetables, outside)
        seen = self._keys_read()
        reader, keys, torn, count = PollReader(schedules, self._max_lead_s), [], [], 0
        waiting: list[pl.DataFrame] = []
        for path in entries(self._path, outside):
            if _is_among(key := _file_key(path), seen) or is_schedule(path):
                continue
            for name, content in contents(path):
                # A poll is also known by its content, in case it is packed or copied later.
                own = short_hash(content) if isinstance(content, bytes) else None
                if own is not None and _is_among(own, seen):
                    continue
                try:
                    reader.read(*decoded(content))
                    keys.append(own)
                    count += 1
                except PollError as error:
                    torn.append(f"{name} {error}")
                if len(reader) > _READINGS_AT_ONCE:
                    waiting.append(self._save_readings(reader))
                    reader = PollReader(schedules, self._max_lead_s)
            keys.append(key)
            if len(keys) > 2 * _POLLS_AT_ONCE:
                self._save_batch(keys, [*waiting, self._save_readings(reader)], torn)
                reader, keys, waiting = PollReader(schedules, self._max_lead_s), [], []
        if keys:
            self._save_batch(keys, [*waiting, self._save_readings(reader)], torn)
        if not any(self._folder.glob("days/*")):
            cause = (
                f" {torn[0]}." if torn else "" if self._path.exists() else " There is no such file or folder."
            )
            raise InputError(f"{self._path}: holds no GTFS-Realtime poll with trip updates.{cause}")
        message = (
            f"{self._path}: {len(torn):,} of {len(torn) + count:,} new polls are left out: {some(torn, 3)}."
        )
        return count, [*dict.fromkeys(schedules.notices), *([Notice("torn_polls", message)] if torn else [])]

    def tables(self) -> Iterator[ArchiveTable]:
        """One for each service date, and one of the polls that are left out."""
        for day in sorted({path.stem for path in self._folder.glob("days/*")}):
            paths = [self._folder / "days" / f"{day}.{part}" for part in _PARTS]
            content = b"".join(path.read_bytes() for path in paths if path.exists())
            digest = sha256(content + f"{day} {self._max_lead_s}".encode()).hexdigest()
            yield ArchiveTable(f"{self._path}#{day}", digest, partial(self._day, date.fromisoformat(day)))
        if (torn := self._load("torn")) is not None:
            digest = sha256(torn.write_csv().encode()).hexdigest()
            yield ArchiveTable(f"{self._path}#torn", digest, partial(PolledTable, torn["reason"]))

    def has_read_any(self) -> bool:
        """Whether the folder knows one of the source's oldest or newest polls, as after a move."""
        seen = self._keys_read()
        paths = list(entries(self._path))
        polls = (content for path in (*paths[:3], *paths[-3:]) for _, content in islice(contents(path), 1))
        return any(isinstance(poll, bytes) and _is_among(short_hash(poll), seen) for poll in polls)

    def _day(self, day: date) -> PolledTable:
        visits, readings, unmatched = (self._load(f"days/{day}.{part}") for part in _PARTS)
        unmatched = UNMATCHED.to_frame() if unmatched is None else unmatched
        return polled_day(day, visits, readings, unmatched, self._load("names"), self._max_lead_s)

    def _schedules(self, timetables: Sequence[TimetableSource], outside: Path | None) -> Schedules:
        configured = gtfs_sources(timetables)
        route_types = configured[0].route_types if configured else None
        beside = sorted(path for path in entries(self._path, outside) if is_schedule(path))
        feeds = {TimetableSource(path=path, route_types=route_types): _file_key(path) for path in beside}
        if not (feeds or configured):
            raise InputError(
                f"{self._path}: GTFS-Realtime polls can only be read with their GTFS feed. "
                "Add [[timetables]] with its path."
            )
        copies = {source: self._copy_of(source.path) for source in configured}
        earlier = [path for path in sorted(self._folder.glob("feeds/*"))[::-1] if path not in copies.values()]
        for path in earlier[_EARLIER_FEEDS:]:
            path.unlink()
        feeds |= {source: short_hash(copy.name.encode()) for source, copy in copies.items()}
        kept = [TimetableSource(path=path, route_types=route_types) for path in earlier[:_EARLIER_FEEDS]]
        schedules = Schedules(list(feeds), kept, self._source.timezone)
        known = self._load("known_feeds")
        if new := [source for source, key in feeds.items() if known is None or key not in known["key"]]:
            if any(self._folder.glob("read/*.waiting")):
                for schedule in filter(None, map(schedules.load, new)):
                    self._forget_batches_explained_by(schedule)
            self._save("known_feeds", pl.DataFrame({"key": list(feeds.values())}))
        return schedules

    def _copy_of(self, path: Path) -> Path:
        files = {name: stream for name, stream in open_feed(path).files.items() if _is_needed(name)}
        digest = sha256()
        for stream in files.values():
            for chunk in stream.chunks(2**22):
                digest.update(chunk)
        copies = sorted(self._folder.glob("feeds/*"))
        ending = f"-{digest.hexdigest()[:16]}.zip"
        if same := [copy for copy in copies if copy.name.endswith(ending)]:
            return same[0]
        number = int(copies[-1].name[:6]) + 1 if copies else 0
        with zipfile.ZipFile(self._draft("feeds"), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, stream in files.items():
                with archive.open(name, "w", force_zip64=True) as member:
                    member.writelines(stream.chunks(2**22))
        self._publish(self._draft("feeds"), copy := self._folder / "feeds" / f"{number:06}{ending}")
        return copy

    def _forget_batches_explained_by(self, schedule: Schedule) -> None:
        for path in sorted(self._folder.glob("read/*.waiting")):
            for day, trip, key in _read(path).select("service_date", "trip", "plan").iter_rows():
                descriptor = TripDescriptor.FromString(trip)
                services = schedule.services_on(day)
                if not descriptor.start_date:
                    services = services | schedule.services_on(day - timedelta(1))
                if any(plan.key != key and plan.service in services for plan in schedule.plans(descriptor)):
                    path.with_suffix(".keys").unlink(missing_ok=True)
                    path.unlink()
                    break

    def _save_readings(self, reader: PollReader) -> pl.DataFrame:
        """Merge them into their days, and return the runs that await a feed."""
        (visits, names), unmatched = reader.visits(), reader.unmatched()
        self._merge("names", names, lambda rows: rows.unique(maintain_order=True))
        merges: tuple[Callable[[pl.DataFrame], pl.DataFrame], ...] = (
            lambda rows: rows.unique(["plan", "visit"], keep="first", maintain_order=True),
            lambda rows: last_words(rows, self._max_lead_s),
            lambda rows: rows.unique(["name", "reason"], keep="first", maintain_order=True),
        )
        for part, frame, merge in zip(_PARTS, (visits, reader.readings(), unmatched), merges, strict=True):
            for (day,), rows in frame.partition_by("service_date", as_dict=True).items():
                self._merge(f"days/{day}.{part}", rows, merge)
        return unmatched.filter(awaits_a_feed())

    def _save_batch(self, keys: Sequence[int | None], waiting: list[pl.DataFrame], torn: list[str]) -> None:
        name = f"read/{uuid4().hex}"
        self._merge("torn", pl.DataFrame({"reason": torn}), lambda rows: rows.unique().sort("reason"))
        if (runs := pl.concat(waiting)).height:
            self._save(f"{name}.waiting", runs)
        self._save(f"{name}.keys", pl.DataFrame({"key": keys}, {"key": pl.Int64}))

    def _keys_read(self) -> np.ndarray:
        batches = [_read(path)["key"].to_numpy() for path in self._folder.glob("read/*.keys")]
        return np.sort(np.concatenate([np.empty(0, np.int64), *batches]))

    def _merge(self, name: str, rows: pl.DataFrame, merge: Callable[[pl.DataFrame], pl.DataFrame]) -> None:
        if rows.height:
            old = self._load(name)
            self._save(name, merge(rows if old is None else pl.concat([old, rows])))

    def _load(self, name: str) -> pl.DataFrame | None:
        return _read(self._folder / name) if (self._folder / name).exists() else None

    def _save(self, name: str, frame: pl.DataFrame) -> None:
        frame.rechunk().write_parquet(draft := self._draft(str(Path(name).parent)))
        self._publish(draft, self._folder / name)

    def _draft(self, subfolder: str) -> Path:
        (self._folder / subfolder).mkdir(parents=True, exist_ok=True)
        return self._folder / "draft"


def _read(path: Path) -> pl.DataFrame:
    return pl.read_parquet(path, glob=False, hive_partitioning=False)


def _is_needed(name: str) -> bool:
    return name.endswith(".txt") and name not in ("shapes.txt", "transfers.txt", "translations.txt")


def _file_key(path: Path) -> int:
    try:
        status = path.stat()
    except FileNotFoundError:  # Cleared away since it was listed.
        return 0
    return short_hash(os.fsencode(f"{path} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"))


def _is_among(key: int, ordered: np.ndarray) -> bool:
    at = ordered.searchsorted(key)
    return bool(at < len(ordered) and ordered[at] == key)


def read_whole(
    source: RecordSource, timetables: Sequence[TimetableSource]
) -> tuple[dict[str, PolledTable], list[Notice]]:
    """The tables of an archive by name, with nothing kept."""
    with TemporaryDirectory() as folder:
        archive = Archive(source, Path(folder))
        _, notices = archive.update(timetables)
        return {table.name: table.read() for table in archive.tables()}, notices
