"""`railopt export`: hand a proposal back in a planner's format."""

import argparse
from pathlib import Path

from railopt.cli.options import add_warehouse_option, warehouse_folder
from railopt.cli.terminal import print_notices, progress
from railopt.errors import InputError
from railopt.export.stored import stored_proposals
from railopt.export.write import export
from railopt.warehouse.reader import open_warehouse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format", choices=("csv", "network", "lintim", "gtfs"), help="default: gtfs for a .zip, else csv"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="PATH", help="a file for csv and gtfs, else a folder"
    )
    parser.add_argument(
        "--corridor", action="append", default=[], metavar="NAME", help="may be repeated; default: all"
    )
    parser.add_argument(
        "--run", type=int, dest="run_id", metavar="N", help="default: each corridor's newest result"
    )
    parser.add_argument(
        "--option", metavar="NAME", help="an option, a draft, or `advised`; default: the run's aim"
    )
    parser.add_argument(
        "--feed", type=Path, metavar="PATH", help="the GTFS feed to shift; default: the run's"
    )
    add_warehouse_option(parser)


def run(arguments: argparse.Namespace) -> int:
    file_format = arguments.format or ("gtfs" if arguments.out.suffix.lower() == ".zip" else "csv")
    if arguments.feed and file_format != "gtfs":
        raise InputError("--feed goes with --format gtfs")
    folder = warehouse_folder(arguments)
    with progress("Exporting"):
        with open_warehouse(folder) as warehouse:
            proposals = stored_proposals(warehouse, arguments.run_id, arguments.corridor, arguments.option)
        notices = export(proposals, file_format, arguments.out, folder, arguments.feed, arguments.corridor)
    print_notices(notices)
    print(arguments.out)
    return 0
