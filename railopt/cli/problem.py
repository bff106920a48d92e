"""The options of every command that optimises one network."""

import argparse
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

from railopt.cli.options import add_assumption_arguments, assumptions_from
from railopt.errors import InputError
from railopt.ingest.networks.disturbances import read_disturbances
from railopt.ingest.networks.read import read_network
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import DelayLimit, Floats, Network
from railopt.maths.model.validate import check_size
from railopt.maths.optimize.solve import DEFAULT_GAP, METHODS
from railopt.notices import Notice

DEFAULT_CYCLES = 500
DEFAULT_SEED = 1


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    sample = parser.add_argument_group("disturbances, read from a file or drawn")
    sample.add_argument("--disturbances", type=Path, metavar="FILE", help="CSV or Parquet")
    sample.add_argument("--cycles", type=int, metavar="N", help=f"cycles to draw (default: {DEFAULT_CYCLES})")
    sample.add_argument("--seed", type=int, metavar="N", help=f"seed of the draw (default: {DEFAULT_SEED})")
    _add_solver_arguments(parser)
    add_assumption_arguments(parser)


def _add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    solver = parser.add_argument_group("the solve")
    solver.add_argument(
        "--step-s",
        type=float,
        metavar="N",
        help="grid of the planned times; 0 allows fractions (default: the reference's own grid)",
    )
    solver.add_argument(
        "--gap",
        type=float,
        default=DEFAULT_GAP,
        metavar="X",
        help="relative gap to prove (default: %(default)s)",
    )
    solver.add_argument(
        "--method",
        choices=METHODS,
        default="cuts",
        help="extensive is the paper's full LP, for small networks (default: %(default)s)",
    )
    solver.add_argument(
        "--time-limit-s", type=float, default=inf, metavar="N", help="stop with the best timetable so far"
    )
    solver.add_argument(
        "--travel-time-weight",
        type=float,
        default=0.0,
        metavar="X",
        help="seconds of mean delay that one second of travel time is worth (default: 0)",
    )
    solver.add_argument(
        "--protect",
        action="append",
        default=[],
        metavar="STATION[=LIMIT_S]",
        help="keep the mean delay of its arrivals within the reference's, or the limit; may be repeated",
    )


def load_problem(path: Path, arguments: argparse.Namespace) -> tuple[Network, Floats, list[Notice]]:
    """The network, its disturbances, and what the reader has to say."""
    if arguments.disturbances is not None and (arguments.cycles, arguments.seed) != (None, None):
        raise InputError("--cycles and --seed draw disturbances, so they cannot go with --disturbances")
    network, notices = read_network(path, assumptions_from(arguments))
    protected = [_delay_limit(network, text) for text in arguments.protect]
    network = replace(network, delay_limits=(*network.delay_limits, *protected))
    if arguments.disturbances is not None:
        return network, read_disturbances(arguments.disturbances, network), notices
    cycles = DEFAULT_CYCLES if arguments.cycles is None else arguments.cycles
    check_size(network, cycles)
    return network, draw_disturbances(network, cycles, seed_of(arguments)), notices


def seed_of(arguments: argparse.Namespace) -> int:
    seed: int = DEFAULT_SEED if arguments.seed is None else arguments.seed
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}")
    return seed


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `optimize`."""
    names = ("step_s", "gap", "method", "time_limit_s", "travel_time_weight")
    return {name: getattr(arguments, name) for name in names}


def _delay_limit(network: Network, text: str) -> DelayLimit:
    if "=" not in text or text in network.events.station:
        return DelayLimit(text, network.arrivals_at(text))
    station, _, limit = text.rpartition("=")
    try:
        limit_s = float(limit)
    except ValueError:
        raise InputError(f"--protect {text}: the limit must be a number of seconds") from None
    return DelayLimit(station, network.arrivals_at(station), limit_s)
