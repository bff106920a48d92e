"""`railopt status`: for monitoring. A night that never started raises no alarm of its own."""

import argparse
import sys
from pathlib import Path
from typing import Any

from railopt.cli.options import add_warehouse_option, warehouse_folder
from railopt.cli.terminal import print_table
from railopt.errors import InputError, RailoptError, some
from railopt.warehouse.files import WarehousePaths
from railopt.warehouse.query import querying

# A day, the hour that a change of the clocks adds, and an hour for a slow run.
_MAX_AGE_S = 26 * 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_warehouse_option(parser)
    parser.add_argument(
        "--max-age-s",
        type=int,
        default=_MAX_AGE_S,
        metavar="N",
        help="how old a corridor's newest good result may be (default: %(default)s, which is 26 hours)",
    )


def run(arguments: argparse.Namespace) -> int:
    max_age_s: int = arguments.max_age_s
    if max_age_s < 0:
        raise InputError(f"--max-age-s must be 0 or more, not {max_age_s}.")
    folder = warehouse_folder(arguments)
    if not WarehousePaths(folder).database.is_file():
        raise RailoptError(f"{folder}: no run has been published here.")
    results = _ask(folder, "result-ages")
    [newest] = _ask(folder, "SELECT run_id, as_of, status, cause FROM latest_runs")
    late = [result for result in results if result["age_s"] is None or result["age_s"] > max_age_s]
    is_well = bool(results) and not late
    # Monitoring systems show the first line.
    if is_well:
        print(f"OK: the oldest result is {_age(max(result['age_s'] for result in results))} old.")
    else:
        names = some(dict.fromkeys(result["corridor"] for result in late)) or "any corridor"
        print(f"TOO OLD: no good result in the last {_age(max_age_s)} for {names}.")
    failures = {(result["corridor"], result["failure"]): None for result in results if result["failure"]}
    print(f"The newest run, {newest['run_id']} as of {newest['as_of']}, {newest['status']}.")
    for corridor, failure in failures:
        print(f"{corridor} failed: {failure}")
    if newest["cause"] and not any(failure in newest["cause"] for _, failure in failures):
        print(f"Cause: {newest['cause']}")
    if results:
        print()
        print_table(["corridor", "direction", "run", "as of", "age"], map(_cells, results), text_columns=2)
    if newest["status"] == "succeeded" and any(result["run_id"] != newest["run_id"] for result in late):
        print(
            "note: `railopt prune --retire` drops a corridor that has left the configuration.",
            file=sys.stderr,
        )
    return 0 if is_well else 1


def _ask(folder: Path, query: str) -> list[dict[str, Any]]:
    with querying(folder, query) as result:
        return [dict(zip(result.columns, row, strict=True)) for row in result.fetchall()]


def _cells(result: dict[str, Any]) -> list[str]:
    good = ["-", "-", "no result"]
    if result["run_id"] is not None:
        good = [str(result["run_id"]), str(result["as_of"]), _age(result["age_s"])]
    return [result["corridor"], result["direction"], *good]


def _age(age_s: int) -> str:
    if age_s < 3600:
        return f"{age_s} s" if age_s < 120 else f"{age_s // 60} min"
    return f"{age_s / 3600:.1f} h" if age_s < 3 * 86_400 else f"{age_s // 86_400} days"
