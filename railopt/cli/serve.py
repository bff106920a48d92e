"""`railopt serve`: the nightly job on its schedule."""

import argparse
import re
from functools import partial

from railopt.cli.options import add_job_options, chosen_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_options(parser)
    parser.add_argument(
        "--port",
        type=_port,
        default=4200,
        help="of the Prefect server that starts if none is configured; 0 takes a free one (default: 4200)",
    )
    parser.add_argument(
        "--name",
        type=_name,
        default="nightly",
        help="of the deployment; each on one server needs its own (default: nightly)",
    )


def run(arguments: argparse.Namespace) -> int:
    config = chosen_config(arguments)
    from railopt.flows.schedule import serve  # Prefect takes seconds to import.

    serve(config, arguments.name, arguments.port, partial(print, flush=True))
    return 0


def _name(text: str) -> str:
    if not re.fullmatch(r"[\w-]+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a name of letters, digits, - and _")
    return text


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)
