"""The options of every command that reads a LinTim or TimPassLib network."""

import argparse

from railopt.ingest.networks.assumptions import Assumptions


def add_assumption_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what a LinTim or TimPassLib network does not state")
    group.add_argument("--period-s", type=float, metavar="N", help="the period")
    group.add_argument("--time-unit-s", type=float, metavar="N", help="seconds in one unit of its times")
    group.add_argument(
        "--assumed-supplement",
        type=float,
        default=Assumptions.supplement,
        metavar="X",
        help="supplement in a run of fixed length, as a share of its minimum time (default: %(default)s)",
    )
    group.add_argument(
        "--assumed-disturbance",
        type=float,
        default=Assumptions.disturbance,
        metavar="X",
        help="mean disturbance of a run, as a share of its minimum time (default: %(default)s)",
    )
    group.add_argument(
        "--max-shift-s",
        type=float,
        default=Assumptions.max_shift_s,
        metavar="N",
        help="how far an event may move (default: %(default)s)",
    )


def assumptions_from(arguments: argparse.Namespace) -> Assumptions:
    return Assumptions(
        period_s=arguments.period_s,
        time_unit_s=arguments.time_unit_s,
        supplement=arguments.assumed_supplement,
        disturbance=arguments.assumed_disturbance,
        max_shift_s=arguments.max_shift_s,
    )
