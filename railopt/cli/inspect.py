"""`railopt inspect`: what a source holds, printed as a railopt.toml that runs on it."""

import argparse
from pathlib import Path

from railopt.cli.options import add_assumption_arguments, assumptions_from
from railopt.cli.terminal import print_notices, progress
from railopt.survey.survey import survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        type=Path,
        metavar="PATH",
        help="records, a timetable, a network, or a railopt.toml with sources",
    )
    add_assumption_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    with progress(f"Reading {arguments.path}"):
        found = survey(arguments.path, assumptions_from(arguments))
    print_notices(found.notices)
    print(found.text)
    return 0
