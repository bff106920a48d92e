"""`railopt tradeoff`: what more or less supplement does to delay and travel time."""

from argparse import ArgumentParser, Namespace
from typing import Any

import polars as pl

from railopt.cli.experiments import add_experiment_arguments, load_experiments, seconds, share, write_tables
from railopt.cli.terminal import print_table, progress
from railopt.experiments.tradeoff import DEFAULT_SCALES, tradeoff_table

_HEADER = (
    "direction",
    "budgets",
    "supplement\nper cycle",
    "mean\ndelay",
    "within\n3 minutes",
    "planned\ntravel",
    "realised\ntravel",
    "gap",
)


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment_arguments(parser)
    parser.add_argument(
        "--scales",
        type=float,
        nargs="+",
        default=DEFAULT_SCALES,
        metavar="X",
        help=f"factors on every budget's total (default: {' '.join(map(str, DEFAULT_SCALES))})",
    )


def run(arguments: Namespace) -> int:
    scales = sorted(set(arguments.scales))
    with progress("Optimising at each scale"):
        table = pl.concat(tradeoff_table(experiment, scales) for experiment in load_experiments(arguments))
    print_table(_HEADER, map(_cells, table.iter_rows(named=True)))
    print("\nEach row is the best timetable for its budgets, judged on a fresh sample of disturbances.")
    print("No budget is cut below what the other constraints force on it.")
    if table["supplement_s"].has_nulls():
        print("Infeasible: with those budgets, no timetable keeps a protected station within its limit.")
    write_tables({"tradeoff": table}, arguments.out)
    return 0


def _cells(row: dict[str, Any]) -> list[str]:
    return [
        row["direction"],
        f"x {row['budget_scale']:g}",
        "infeasible" if row["supplement_s"] is None else seconds(row["supplement_s"]),
        seconds(row["mean_delay_s"]),
        share(row["punctuality"]),
        seconds(row["planned_travel_s"]),
        seconds(row["realised_travel_s"]),
        share(row["optimality_gap"]),
    ]
