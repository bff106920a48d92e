"""A folder of GTFS-Realtime polls, which needs a GTFS feed that the user has not named."""

from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

from railopt.errors import InputError, some
from railopt.ingest.realtime.polls import PollError, contents, decoded, entries, is_schedule
from railopt.ingest.timetables.gtfs_feed import is_feed, open_feed
from railopt.survey.toml_blocks import block, comment, facts

_SAMPLE_POLLS = 20


def feed_near(path: Path) -> Path | None:
    """The last feed, beside the polls or among them, that has one of their trips."""
    trips = _sample(path)[1]
    beside = sorted(path.parent.iterdir(), reverse=True) if path.parent.is_dir() else []
    for candidate in chain(beside, filter(is_schedule, entries(path))):
        with suppress(InputError, OSError):
            if is_feed(candidate) and not trips.isdisjoint(
                open_feed(candidate).all_rows("trips.txt", ("trip_id",)).frame["trip_id"]
            ):
                return candidate
    return None


def lone_poll_blocks(path: Path) -> list[str]:
    times_s, trips = _sample(path.absolute())
    newest = (
        f"{datetime.fromtimestamp(max(times_s), UTC):%Y-%m-%d %H:%M:%S} UTC" if times_s else "none readable"
    )
    described = {
        "records": path,
        "format": "gtfs-rt",
        "files": f"{sum(1 for _ in entries(path.absolute())):,}",
        "newest": newest,
        "trips": f"{len(trips):,} in the last {len(times_s):,} polls, such as {some(sorted(trips))}",
    }
    advice = (
        "Polls can only be read with their GTFS feed, and none with these trips lies in or beside the "
        "folder. Save this as railopt.toml, name the feed, and run `railopt inspect railopt.toml`."
    )
    return [
        facts(described),
        block("records", {"path": path}),
        f"{comment(advice)}\n{block('timetables', {'path': 'gtfs.zip'})}",
    ]


def _sample(path: Path) -> tuple[list[int], set[str]]:
    """The times and the trips of the last polls that have any."""
    times_s, trips = [], set()
    for _, content in (it for file in entries(path) if not is_schedule(file) for it in contents(file)):
        with suppress(PollError):
            poll, polled_s = decoded(content)
            times_s.append(polled_s)
            trips |= {entity.trip_update.trip.trip_id for entity in poll.entity} - {""}
        if trips and len(times_s) >= _SAMPLE_POLLS:
            break
    return times_s, trips
