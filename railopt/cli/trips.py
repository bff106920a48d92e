"""`railopt trips`: the best supplement for each trip of a single train."""

from argparse import ArgumentParser, Namespace
from math import isnan

from railopt.cli.terminal import print_table, progress
from railopt.errors import InputError
from railopt.experiments.paper.trips import DEFAULT_REALISATIONS, TripAllocation, allocate_supplement


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "example: railopt trips 60 45 120 70 --total-s 300 --weights 1 1 3 2"
    parser.add_argument(
        "disturbances_s",
        type=float,
        nargs="+",
        metavar="MEAN_S",
        help="each trip's mean disturbance, in seconds",
    )
    parser.add_argument(
        "--total-s", type=float, metavar="N", help="the supplement to spread (default: the sum of the means)"
    )
    parser.add_argument(
        "--weights", type=float, nargs="+", metavar="W", help="of the delay after each trip (default: equal)"
    )
    parser.add_argument(
        "--running-times-s",
        type=float,
        nargs="+",
        metavar="N",
        help="compare with supplements in proportion to these (default: to the mean disturbances)",
    )
    parser.add_argument("--names", nargs="+", metavar="NAME", help="of the trips (default: their numbers)")
    parser.add_argument(
        "--distribution",
        default="exponential",
        metavar="TEXT",
        help="such as 'weibull(1.5)' (default: %(default)s)",
    )
    parser.add_argument(
        "--realisations",
        type=int,
        default=DEFAULT_REALISATIONS,
        metavar="N",
        help="journeys to simulate (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="(default: %(default)s)")


def run(arguments: Namespace) -> int:
    means_s: list[float] = arguments.disturbances_s
    names = arguments.names or [str(trip) for trip in range(1, len(means_s) + 1)]
    if len(names) != len(means_s):
        raise InputError(f"{len(means_s)} trips need {len(means_s)} names, not {len(names)}")
    with progress("Allocating supplement"):
        result = allocate_supplement(
            means_s,
            sum(means_s) if arguments.total_s is None else arguments.total_s,
            weights=arguments.weights,
            running_times_s=arguments.running_times_s,
            distribution=arguments.distribution,
            realisations=arguments.realisations,
            seed=arguments.seed,
        )
    _print(names, means_s, result)
    return 0


def _print(names: list[str], means_s: list[float], result: TripAllocation) -> None:
    usual, best = result.proportional, result.optimized
    columns = (means_s, usual.supplements_s, best.supplements_s, usual.delays_s, best.delays_s)
    print_table(
        [
            "trip",
            "mean\ndisturbance",
            "proportional\nsupplement",
            "optimised\nsupplement",
            "proportional\nmean delay",
            "optimised\nmean delay",
        ],
        [[name, *(f"{column[trip]:.1f} s" for column in columns)] for trip, name in enumerate(names)],
    )
    print(f"\nMean delay: {usual.mean_delay_s:.1f} s proportional, {best.mean_delay_s:.1f} s optimised.")
    if not isnan(result.gain):
        print(
            f"Gain: {result.gain:.1%} ({result.gain_low:.1%} to {result.gain_high:.1%}), on a fresh sample."
        )
