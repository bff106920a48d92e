"""The options that several commands share."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from railopt.errors import InputError
from railopt.ingest.networks.assumptions import Assumptions

if TYPE_CHECKING:
    from railopt.config.file import Config


def add_job_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        nargs="?",
        type=Path,
        metavar="CONFIG",
        help="default: ./railopt.toml, else the embedded example",
    )
    parser.add_argument("--warehouse", type=Path, metavar="DIR", help="default: the configuration's")


def chosen_config(arguments: argparse.Namespace) -> "Config":
    from railopt.job.choice import choose_config, describe  # Slow to import, and not every command needs it.

    config = choose_config(arguments.config, arguments.warehouse)
    if arguments.config is None:
        print(f"Using {describe(config)}.", file=sys.stderr)
    return config


def add_warehouse_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--warehouse", type=Path, metavar="DIR", help="default: the one in ./railopt.toml, else ./warehouse"
    )


def warehouse_folder(arguments: argparse.Namespace) -> Path:
    given: Path | None = arguments.warehouse
    if given is not None:
        return given.parent if given.name == "railopt.duckdb" and given.is_file() else given
    configuration = Path("railopt.toml")
    if not configuration.is_file():
        return Path("warehouse")
    from railopt.config.file import load_config  # Slow to import, and only needed here.

    return load_config(configuration).warehouse


def check_out_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made, before the work whose results would be lost."""
    nearest = next(
        path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink()
    )
    if not nearest.is_dir():
        raise InputError(f"cannot write in {folder}: {nearest} is not a folder")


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
