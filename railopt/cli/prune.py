"""`railopt prune`: remove old runs from the warehouse."""

import argparse

from railopt.cli.options import add_warehouse_option, warehouse_folder
from railopt.errors import InputError, some
from railopt.warehouse.prune import prune


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep",
        type=int,
        metavar="N",
        help="keep the newest N runs, and any that the latest results rest on",
    )
    parser.add_argument(
        "--retire",
        action="append",
        default=[],
        metavar="CORRIDOR",
        help="stop showing a corridor that has left the configuration; may be repeated",
    )
    add_warehouse_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.keep is None and not arguments.retire:
        raise InputError("say what to prune, with --keep N or --retire CORRIDOR.")
    if arguments.keep is not None and arguments.keep < 1:
        raise InputError("--keep must be 1 or more.")
    removed = prune(warehouse_folder(arguments), arguments.keep, arguments.retire)
    for corridor in arguments.retire:
        print(f"retired {corridor}")
    if arguments.keep is not None:
        print(f"removed runs: {some(removed) or 'none'}")
    return 0
