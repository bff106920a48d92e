"""What `run` and `serve` share: the choice of configuration and warehouse."""

import argparse
import sys
from pathlib import Path

from railopt.config.file import Config
from railopt.job.choice import choose_config, describe


def add_job_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        nargs="?",
        type=Path,
        metavar="CONFIG",
        help="default: ./railopt.toml, else the embedded example",
    )
    parser.add_argument("--warehouse", type=Path, metavar="DIR", help="default: the configuration's")


def chosen_config(arguments: argparse.Namespace) -> Config:
    config = choose_config(arguments.config, arguments.warehouse)
    if arguments.config is None:
        print(f"Using {describe(config)}.", file=sys.stderr)
    return config
