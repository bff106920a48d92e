"""Real feeds, with no corridor listed: one run, one GTFS export, and a check of what was written.

python -m benchmarks.whole_feeds [--records] [--options NAME ...]
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import date
from pathlib import Path

import gtfs_guru
import tomli_w

from benchmarks.feed_check import calls_in, dates_in, faults
from benchmarks.feed_records import write_quarter
from benchmarks.job_usage import measure_job, within

TIMETABLES = Path(__file__).resolve().parents[2] / "shared/data/timetables"
FEEDS = {
    "Caltrain": ("gtfs-caltrain-2023/ct.zip", date(2023, 11, 7)),
    "Trenord": ("gtfs-trenord-2022", date(2022, 2, 16)),
}


def is_sound(name: str, feed: Path, day: date, out: Path) -> bool:
    before, after = calls_in(feed), calls_in(out)
    running = [trip for trip, dates in dates_in(feed).items() if day in dates and trip in before]
    moved = sum(before[trip] != after[trip] for trip in running)
    broken = list(faults(feed, out))
    old, new = (
        Counter(each.code for each in gtfs_guru.validate(str(path), date=str(day)).errors())
        for path in (feed, out)
    )
    print(
        f"{name}: {moved:,} of the day's {len(running):,} trains move; {len(broken)} faults "
        f"{broken[:3]}; new errors of the validator: {dict(new - old)}"
    )
    return 2 * moved > len(running) and not broken and new <= old


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--options", nargs="+", metavar="NAME", help="default: all")
    parser.add_argument("--records", action="store_true", help="add a synthetic quarter of running records")
    arguments = parser.parse_args()
    options = arguments.options
    met = []
    for name, (source, day) in FEEDS.items():
        defaults = {"reference_date": day, "step_s": 6} | ({"options": options} if options else {})
        with tempfile.TemporaryDirectory() as scratch:
            config, out = Path(scratch, "railopt.toml"), Path(scratch, "proposal.zip")
            settings = {"timetables": [{"path": str(TIMETABLES / source)}], "defaults": defaults}
            if arguments.records:
                records = write_quarter(TIMETABLES / source, day, Path(scratch, "records.parquet"))
                print(f"{name}: {records:,} synthetic records")
                defaults["headway_s"] = 180  # The check knows of no shorter one that the records may show.
                settings["records"] = [{"path": "records.parquet", "timezone": "UTC"}]
            config.write_text(tomli_w.dumps(settings))
            usage = measure_job(config, "--as-of", str(day))
            met += [
                within(f"{name}, time", usage.wall_s, 180, " s"),
                within("memory", usage.memory_gb, 3, " GB"),
            ]
            command = [sys.executable, "-m", "railopt", "export", "--out", str(out)]
            subprocess.run(command, cwd=scratch, check=True, capture_output=True)
            met.append(is_sound(name, TIMETABLES / source, day, out))
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
