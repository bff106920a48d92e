"""`railopt init`: a copy of the example, ready to run and edit."""

import shlex
from argparse import ArgumentParser, Namespace
from importlib.resources import files
from pathlib import Path

from railopt.cli.options import check_out_folder
from railopt.errors import InputError, some

_CONFIG = "railopt.toml"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="made if need be; no file in it is replaced")


def run(arguments: Namespace) -> int:
    folder: Path = arguments.folder
    example = files("railopt.data")
    _check_free(folder, ["gtfs", "records.csv.gz", _CONFIG])
    feed = sorted(f"gtfs/{file.name}" for file in (example / "gtfs").iterdir())
    (folder / "gtfs").mkdir(parents=True)
    for name in [*feed, "records.csv.gz", _CONFIG]:
        with (folder / name).open("xb") as copy:
            copy.write(example.joinpath(name).read_bytes())
    print(f"Wrote the example to {folder}: a reconstructed timetable, with synthetic delays.")
    print(f"Run it with: railopt run {shlex.quote(str(folder / _CONFIG))}")
    return 0


def _check_free(folder: Path, names: list[str]) -> None:
    check_out_folder(folder)
    if taken := [name for name in names if (folder / name).exists() or (folder / name).is_symlink()]:
        raise InputError(
            f"{folder} already holds {some(taken)}, so nothing was written. Choose another folder."
        )
