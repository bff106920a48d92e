"""`railopt solve`: optimise one network, with no warehouse."""

import argparse
import json
from math import isnan
from pathlib import Path

import numpy as np
import polars as pl

from railopt.cli.options import check_out_folder
from railopt.cli.problem import add_problem_arguments, load_problem, solver_options
from railopt.cli.terminal import print_notices, print_table, progress
from railopt.export.plain_csv import csv_bytes
from railopt.maths.model.network import Floats, Network
from railopt.maths.optimize.options import DEFAULT_RESPONSE, OPTIONS
from railopt.maths.optimize.solve import Solution, optimize
from railopt.maths.simulate.evaluate import summarize
from railopt.maths.simulate.propagate import simulate

# The field of `Evaluation`, which also names it in summary.json; its title; its format.
_FIGURES = (
    ("mean_delay_s", "mean delay", "{:.1f} s"),
    ("punctuality", "within 3 minutes", "{:.1%}"),
    ("punctuality_5min", "within 5 minutes", "{:.1%}"),
    ("planned_travel_s", "planned travel time", "{:.1f} s"),
    ("realised_travel_s", "realised travel time", "{:.1f} s"),
)
_TIMETABLES = ("reference", "optimized")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", type=Path, metavar="NETWORK", help="a native, LinTim or TimPassLib folder")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for timetable.csv and summary.json"
    )
    parser.add_argument(
        "--option", choices=OPTIONS, default="least_delay", help="what to optimise (default: %(default)s)"
    )
    parser.add_argument(
        "--response",
        type=float,
        metavar="X",
        help="share of added time that a run or dwell uses up "
        f"(default: 0 for least_delay, else {DEFAULT_RESPONSE})",
    )
    add_problem_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    check_out_folder(arguments.out)
    with progress("Reading the network") as show:
        network, disturbances_s, notices = load_problem(arguments.network, arguments)
        show("Optimising")
        solution = optimize(
            network,
            disturbances_s,
            option=arguments.option,
            response=arguments.response,
            **solver_options(arguments),
        )
    notices = [*notices, *solution.notices]
    figures = _figures(network, disturbances_s, solution)
    summary = {
        **figures,
        **{name: value for name, value in vars(solution).items() if name not in ("times_s", "aims")},
        "response": solution.aims.response,
        "cycles": len(disturbances_s),
        "notices": [notice.as_row() for notice in notices],
    }
    _write(arguments.out, network, solution, summary)
    print_notices(notices)
    _print_comparison(figures, len(disturbances_s))
    _print_outcome(network, solution, arguments.out)
    return 0


def _figures(network: Network, disturbances_s: Floats, solution: Solution) -> dict[str, float | None]:
    """Over all cycles, like the objective; None where nothing is measured."""
    figures = {}
    for timetable, times_s in zip(_TIMETABLES, (network.events.time_s, solution.times_s), strict=True):
        evaluation = summarize(
            network, times_s, simulate(network, times_s, disturbances_s, solution.aims.response)
        )
        for name, _, _ in _FIGURES:
            figure = getattr(evaluation, name)
            figures[f"{timetable}_{name}"] = None if isnan(figure) else figure
    return figures


def _write(folder: Path, network: Network, solution: Solution, summary: dict[str, object]) -> None:
    events = network.events
    timetable = pl.DataFrame(
        {"event_id": events.id, "reference_s": events.time_s, "optimized_s": solution.times_s}
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "timetable.csv").write_bytes(csv_bytes(timetable))
    (folder / "summary.json").write_text(
        json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8"
    )


def _print_comparison(figures: dict[str, float | None], cycles: int) -> None:
    rows = []
    for name, title, form in _FIGURES:
        pair = [figures[f"{timetable}_{name}"] for timetable in _TIMETABLES]
        rows.append([title, *("-" if figure is None else form.format(figure) for figure in pair)])
    print_table([f"on the {cycles:,} cycles optimised", "reference", "proposal"], rows)


def _print_outcome(network: Network, solution: Solution, folder: Path) -> None:
    moved = np.count_nonzero(solution.times_s != network.events.time_s)
    step = f"on a {solution.step_s:g} s step" if solution.step_s else "to fractional times"
    proof = (
        f"Gap to the lower bound: {solution.optimality_gap:.3%}"
        if solution.optimality_gap
        else "Proven optimal"
    )
    print(f"\n{moved:,} of {len(network.events):,} events move, {step}. {proof}.")
    if response := solution.aims.response:
        print(f"The figures allow for a response of {response:g}.")
    print(f"Solved in {solution.solve_s:.2f} s. The timetable and the summary are in {folder}.")
