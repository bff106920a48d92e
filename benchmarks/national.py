"""A national year of synthetic records, from an empty warehouse to the report, and the night after.

python -m benchmarks.national [--scale SHARE] [--data DIR]

The ingest ratio is in benchmarks.ingest, and the 365th run in benchmarks.publish.
"""

import argparse
import hashlib
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

from benchmarks import national_data
from benchmarks.job_usage import Usage, measure_job, within
from benchmarks.national_data import LAST_DAY, Railway, last_days
from railopt.warehouse.reader import open_warehouse

YEAR = last_days(365)
NEXT_DAY = LAST_DAY + timedelta(days=1)


def generated(railway: Railway, data: Path) -> Path:
    """The records of a year and a day. They are kept until the generator changes."""
    version = hashlib.sha256(Path(national_data.__file__).read_bytes()).hexdigest()[:8]
    folder = data / f"{railway.corridors}-corridors-{version}"
    if not folder.exists():
        print(f"Generating {folder}", flush=True)
        draft = folder.with_suffix(".draft")
        railway.write_days(draft, [*YEAR, NEXT_DAY])
        draft.rename(folder)
    return folder


def night(railway: Railway, days: list[date], data: Path, folder: Path) -> Usage:
    """Deliver the files of `days` to `folder`, and run the job there."""
    source = generated(railway, data)
    (folder / "records").mkdir(parents=True, exist_ok=True)
    for day in days:
        (folder / "records" / f"{day}.csv").hardlink_to(source / f"{day}.csv")
    (folder / "railopt.toml").write_text(railway.config())
    usage = measure_job(folder / "railopt.toml", "--as-of", str(days[-1]))
    with open_warehouse(folder / "warehouse") as connection:
        [(records,)] = connection.sql("SELECT sum(rows_loaded) FROM latest_sources").fetchall()
        [(directions,)] = connection.sql("SELECT count(*) FROM latest_kpis WHERE NOT stale").fetchall()
    if directions != 2 * railway.corridors:
        raise SystemExit(f"only {directions} of {2 * railway.corridors} directions were published")
    print(f"{folder.name}: {records:,} synthetic records, {directions} directions: {usage}", flush=True)
    return usage


def reads_only_the_new_day(warehouse: Path) -> bool:
    with open_warehouse(warehouse) as connection:
        files = connection.sql("SELECT file FROM latest_sources WHERE status = 'read'").fetchall()
    read = [Path(file).name for (file,) in files]
    met = read == [f"{NEXT_DAY}.csv"]
    print(f"The next night read {len(read)} file(s), target that day's only: {'met' if met else 'MISSED'}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, metavar="SHARE", help="of the 20 corridors")
    parser.add_argument(
        "--data", type=Path, default=Path(tempfile.gettempdir(), "railopt-national"), metavar="DIR"
    )
    arguments = parser.parse_args()
    data: Path = arguments.data
    railway = Railway(corridors=max(1, round(20 * arguments.scale)))
    data.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix="runs-", dir=data))  # Hard links need the same disk.

    night(Railway(corridors=1), YEAR[-7:], data, scratch / "warm-up")
    tenths = {"days": night(railway, YEAR[-36:], data, scratch / "a tenth of the days")}
    if railway.corridors >= 10:
        fewer = Railway(corridors=railway.corridors // 10)
        tenths["corridors"] = night(fewer, YEAR, data, scratch / "a tenth of the corridors")
    year = night(railway, YEAR, data, scratch / "year")
    next_night = night(railway, [NEXT_DAY], data, scratch / "year")

    met = [reads_only_the_new_day(scratch / "year" / "warehouse")]
    if arguments.scale >= 1:
        met += [
            within("The year, time", year.wall_s, 180, " s"),
            within("The year, memory", year.memory_gb, 4, " GB"),
            within("The next night, against the first", next_night.wall_s / year.wall_s, 0.33, "x"),
        ]
    for what, tenth in tenths.items():
        met.append(within(f"Ten times the {what}, time", year.wall_s / tenth.wall_s, 12, "x"))
        met.append(within(f"Ten times the {what}, memory", year.memory_gb / tenth.memory_gb, 3, "x"))
    shutil.rmtree(scratch)
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
