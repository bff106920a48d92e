"""The `railopt` command. Each sub-command is a module with `add_arguments(parser)` and `run(arguments)`."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from railopt.errors import InputError, RailoptError

COMMANDS = {
    "init": "write a commented railopt.toml and the example's data",
    "inspect": "show what a source holds, and print corridor blocks for it",
    "run": "run the nightly job once",
    "serve": "run the nightly job on its schedule, with the Prefect UI",
    "status": "exit 1 if a corridor's newest good result is too old, for monitoring",
    "sql": "run one read-only query on the warehouse",
    "report": "rebuild the HTML report of a run",
    "export": "write a proposal as CSV, a network, LinTim or GTFS",
    "prune": "remove old runs from the warehouse",
    "solve": "optimise one network",
    "tradeoff": "compute the curve of delay against total supplement",
    "sensitivity": "test an optimised timetable under other disturbances",
    "trips": "allocate supplement over the trips of a single train",
    "paper": "reproduce the results of Kroon, Dekker and Vromans (2005)",
}

# A day has millions of small objects and no garbage, which Python would keep searching for.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
        # Under cron the locale may lack the letters of a station's name.
        sys.stdout.reconfigure(encoding="utf-8")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser(words[0] if words else None).parse_args(words)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader of a pipe has left; keep Python's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RailoptError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 1
    return status


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="railopt", description="Where the slack in a clock-face timetable should go."
    )
    parser.add_argument("--version", action="version", version=f"railopt {version('railopt')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # Abbreviated flags would become public, and break when a flag is added.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:  # Import one command only: the libraries behind the others take seconds.
            module = import_module(f"railopt.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
