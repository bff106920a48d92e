"""Whether the advice on Norwich-London (Darwin records, National Rail) holds still.

python -m benchmarks.steadiness [--records DIR] [--last-night DATE]

Ten nights with one more day each share a warehouse. Five seeds each start from an empty one.
"""

import argparse
import subprocess
import tempfile
from collections import Counter
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w

import railopt
from benchmarks.job_usage import job_command, within
from benchmarks.norwich import RECORDS, STATIONS

NIGHTS, SEEDS = 10, 5


class Advised(NamedTuple):
    option: str | None
    shifts_s: list[float]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=Path, default=RECORDS, metavar="DIR")
    parser.add_argument("--last-night", type=date.fromisoformat, default=date(2018, 11, 30), metavar="DATE")
    arguments = parser.parse_args()
    dates = np.busday_offset(arguments.last_night, np.arange(1 - NIGHTS, 1), roll="backward").tolist()
    with tempfile.TemporaryDirectory() as scratch:
        nights = [_night(arguments.records, Path(scratch, "nights"), day, 1) for day in dates]
        seeds = [
            _night(arguments.records, Path(scratch, str(seed)), dates[-1], seed)
            for seed in range(1, SEEDS + 1)
        ]
    agreeing = max(Counter(map(repr, seeds)).values())
    met = [
        within(
            "Changes of the advised times", sum(before != after for before, after in pairwise(nights)), 1, ""
        ),
        within("Seeds that advise other times than most", SEEDS - agreeing, 1, ""),
    ]
    return 0 if all(met) else 1


def _night(records: Path, folder: Path, day: date, seed: int) -> Advised:
    folder.mkdir(exist_ok=True)
    tables = {
        "records": [{"path": str(records.absolute()), "timezone": "Europe/London"}],
        "corridors": [{"name": "norwich-london", "stations": STATIONS, "seed": seed}],
    }
    config = folder / "railopt.toml"
    config.write_text(tomli_w.dumps(tables))
    subprocess.run(job_command(config, "--as-of", str(day)), check=True, capture_output=True)
    with railopt.open_warehouse(folder / "warehouse") as warehouse:
        [(option, shifts_s, gain, felt_s, why)] = warehouse.sql(
            "SELECT option, shifts_s, cautious_gain, cautious_felt_change_s, why_changed "
            "FROM latest_advice JOIN latest_advised_shifts USING (corridor, direction)"
        ).fetchall()
    advice = option or "keep"
    print(
        f"{day}, seed {seed}: {advice}; cautious gain {gain:.1%}, felt time {felt_s:+.1f} s. {why or ''}",
        flush=True,
    )
    return Advised(option, shifts_s)


if __name__ == "__main__":
    raise SystemExit(main())
