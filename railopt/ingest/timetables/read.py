"""Read a timetable in whichever format it has."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.errors import InputError, some
from railopt.files.streams import Stream, is_hidden, no_such, stream_of, zip_members
from railopt.ingest.networks.read import network_format
from railopt.ingest.schema import Timetable
from railopt.ingest.timetables.gtfs import read_feed, read_timezone
from railopt.ingest.timetables.gtfs_feed import is_feed, is_zip, open_feed
from railopt.ingest.timetables.railml import read_railml
from railopt.notices import Notice

_HEAD_BYTES = 2**14


def read_timetable(source: TimetableSource) -> Timetable:
    path = located(source.path)
    found = source.format or timetable_format(path)
    if found == "gtfs":
        return read_feed(open_feed(path), source.route_types)[0]
    if found == "railml":
        if source.route_types:
            raise InputError(f"{path}: is railML, which has no route types. Remove `route_types`.")
        return read_railml(path, _railml_stream(path) or stream_of(path))
    if network_format(path):
        raise InputError(f"{path}: is a network, not a timetable. Name it in a corridor, as `network`.")
    raise InputError(f"{path}: is neither a GTFS feed (a zip or a folder with stop_times.txt) nor railML.")


def timetable_format(path: Path) -> str | None:
    if not path.exists():
        return None
    path = located(path)
    return "gtfs" if is_feed(path) else "railml" if _railml_stream(path) else None


def gtfs_sources(sources: Sequence[TimetableSource]) -> list[TimetableSource]:
    feeds = (source for source in sources if (source.format or timetable_format(source.path)) == "gtfs")
    return [source.model_copy(update={"path": located(source.path)}) for source in feeds]


def on_feed_clock(
    records: Sequence[RecordSource], timetables: Sequence[TimetableSource]
) -> tuple[list[RecordSource], list[Notice]]:
    """Records are matched by the clock of the feeds, so a source that names no time zone takes theirs."""
    stated = (read_timezone(open_feed(feed.path)) for feed in gtfs_sources(timetables))
    # UTC is what a publisher writes who has given it no thought.
    zones = [zone for zone in dict.fromkeys(stated) if zone and not zone.endswith("UTC")]
    if not zones:
        return list(records), []
    own = (source.timezone for source in records if source.timezone)
    notices = []
    if others := [zone for zone in dict.fromkeys((*zones, *own)) if _offsets(zone) != _offsets(zones[0])]:
        message = (
            f"The GTFS feed's times are in {zones[0]} (agency_timezone), but other sources are in "
            f"{some(others)}, so their trains may not match. `timezone` should name the railway's clock, "
            "even for timestamps in UTC."
        )
        notices.append(Notice("timezones_differ", message))
    if any(zone in others for zone in zones):
        return list(records), notices
    return [it if it.timezone else it.model_copy(update={"timezone": zones[0]}) for it in records], notices


def _offsets(zone: str) -> list[timedelta | None]:
    return [ZoneInfo(zone).utcoffset(datetime(date.today().year, month, 15)) for month in (1, 7)]


def timetable_files(path: Path) -> list[Path]:
    path = located(path)
    return [entry for entry in _entries(path) if entry.is_file()] if path.is_dir() else [path]


def located(path: Path) -> Path:
    """The timetable at `path`, or the only one in that folder."""
    if not path.exists():
        raise no_such(path)
    if path.is_file() and path.suffix.lower() == ".txt" and is_feed(path.parent):
        raise InputError(f"{path}: a GTFS feed is a whole folder. Name {path.parent} instead.")
    if not path.is_dir() or is_feed(path):
        return path
    inside = [entry for entry in _entries(path) if is_feed(entry) or _railml_stream(entry)]
    if len(inside) > 1:
        raise InputError(
            f"{path}: holds several timetables: {some(entry.name for entry in inside)}. Name one."
        )
    return inside[0] if inside else path


def _entries(folder: Path) -> list[Path]:
    return [entry for entry in sorted(folder.iterdir()) if not is_hidden(entry.name)]


def _railml_stream(path: Path) -> Stream | None:
    """railML comes plain, in gzip, or zipped as .railmlx."""
    if not path.is_file():
        return None
    streams = list(zip_members(path).values()) if is_zip(path) else [stream_of(path)]
    found = [stream for stream in streams if _is_railml(stream)]
    if len(found) > 1:
        raise InputError(f"{path}: holds several railML files. Unpack it and name one.")
    return found[0] if found else None


def _is_railml(stream: Stream) -> bool:
    head = stream.head(_HEAD_BYTES).replace(b"\0", b"").lower()
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<") and b"railml" in head
