"""Ingest of a synthetic day of GTFS-Realtime polls, each of about 500 trips of 20 stops.

python -m benchmarks.realtime [--style ahead|whole|next] [--days N]
"""

import argparse
import gzip
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.ingest import measure
from benchmarks.job_usage import within
from benchmarks.realtime_data import STYLES, operate, planned_times, polls, write_feed
from railopt.config.record_source import RecordSource
from railopt.config.timetable_source import TimetableSource
from railopt.warehouse.records.ingest import ingest

_FIRST_DAY = date(2025, 3, 3)
# A trip is listed for 9,700 s, so one every 19 s keeps over 500 in each poll.
_TRIPS = planned_times(range(0, 86_400, 19), stops=20)


def write_day(folder: Path, day: date, style: str) -> None:
    runs = [run for later in (-1, 0, 1) for run in operate(_TRIPS, day + timedelta(later))]
    zero_s = runs[len(_TRIPS)].zero_s
    folder.mkdir(parents=True, exist_ok=True)
    for now_s, content in polls(runs, range(zero_s, zero_s + 86_400, 30), style):
        (folder / f"{now_s}.pb.gz").write_bytes(gzip.compress(content, 1))


def load(folder: Path) -> str:
    sources, feeds = [RecordSource(path=folder / "polls")], [TimetableSource(path=folder / "gtfs")]
    ingested = ingest(sources, folder / "warehouse", timetables=feeds)
    return (
        f"{ingested.sources['rows_loaded'].sum():,} rows in store, {len(ingested.files_read)} dates changed"
    )


def load_afresh(folder: Path) -> str:
    (folder / "warehouse").rename(folder / "earlier")
    return load(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--style", choices=STYLES, default=STYLES[0], help="what a poll lists of a trip")
    parser.add_argument("--days", type=int, default=2, help="of the archive that is then read at once")
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_feed(folder / "gtfs", _TRIPS)
        write_day(folder / "polls", _FIRST_DAY, arguments.style)
        first = measure("a day of 2,880 polls", load, folder)
        measure("no new poll", load, folder)
        met = [within("a day, CPU", first.cpu_s, 60, " s"), within("a day", first.peak_mb / 1000, 1, " GB")]
        if arguments.days > 1:
            for later in range(1, arguments.days):
                write_day(folder / "polls", _FIRST_DAY + timedelta(later), arguments.style)
            whole = measure(f"{arguments.days} days at once", load_afresh, folder)
            met.append(within("their memory against one day's", whole.peak_mb / first.peak_mb, 1.5, ""))
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
