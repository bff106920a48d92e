"""The whole job on two years of Darwin records (National Rail), from an empty warehouse.

python -m benchmarks.norwich [--records DIR]
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import tomli_w

from benchmarks.job_usage import measure_job, within

RECORDS = Path(__file__).resolve().parents[2] / "shared/data/records/darwin-norwich-london"
STATIONS = ["NRCH", "DISS", "STWMRKT", "IPSWICH", "MANNGTR", "CLCHSTR", "CHLMSFD", "STFD", "LIVST"]
REPEATS = 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=Path, default=RECORDS, metavar="DIR")
    tables = {
        "records": [{"path": str(parser.parse_args().records.absolute()), "timezone": "Europe/London"}],
        "corridors": [{"name": "norwich-london", "stations": STATIONS}],
    }
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "railopt.toml")
        config.write_text(tomli_w.dumps(tables))
        first, *runs = (
            measure_job(config, "--warehouse", f"{scratch}/{number}") for number in range(1 + REPEATS)
        )
    print(first.output)
    print(f"First run, which compiles the simulation if it is not cached: {first}")
    for usage in runs:
        print(f"Again, from an empty warehouse: {usage}")
    met = [
        within("Median time", statistics.median(usage.wall_s for usage in runs), 15, " s"),
        within("Highest memory", max(usage.memory_gb for usage in (first, *runs)), 1, " GB"),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
