"""`railopt report`: rebuild the HTML report of a run."""

import argparse
from pathlib import Path

from railopt.cli.options import add_warehouse_option, warehouse_folder
from railopt.errors import InputError
from railopt.report.write import write_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Not `run`, which names the command's function.
    parser.add_argument("--run", dest="run_id", type=int, metavar="ID", help="default: the newest run")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="default: reports/run-ID.html in the warehouse"
    )
    add_warehouse_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.out is not None and arguments.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out needs the name of an .html file, not {arguments.out}.")
    print(write_report(warehouse_folder(arguments), arguments.run_id, arguments.out))
    return 0
