"""The `--warehouse` option of the commands that read a warehouse."""

import argparse
from pathlib import Path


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
