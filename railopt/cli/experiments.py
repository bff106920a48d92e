"""What `tradeoff` and `sensitivity` share: a network or a configured corridor in, tables out."""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import polars as pl

from railopt.cli.options import check_out_folder
from railopt.cli.problem import add_problem_arguments, load_problem, seed_of, solver_options
from railopt.cli.terminal import print_notices
from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.errors import InputError, some, suggestion
from railopt.experiments.experiment import Experiment, SolverOptions
from railopt.export.plain_csv import csv_bytes
from railopt.ingest.networks.read import network_format
from railopt.job.choice import CONFIG_NAME, choose_config, describe
from railopt.maths.model.distributions import Seed, draw_disturbances
from railopt.maths.model.network import Floats
from railopt.night.day.division import with_corridors
from railopt.night.day.sources import Sources, read_sources
from railopt.night.fit.fitted import CycleFit, fit_disturbances
from railopt.night.problem.model import Part
from railopt.night.problem.prepare import prepare_corridor
from railopt.notices import Notice

_RESAMPLED = Notice(
    "resampled",
    "Further samples are redrawn from the cycles in the file, which the optimiser saw, so they flatter it.",
)


def add_experiment_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        type=Path,
        metavar="NETWORK|CONFIG",
        help="a network folder, or a configuration (default: ./railopt.toml, else the embedded example)",
    )
    parser.add_argument("--corridor", metavar="NAME", help="of the configuration, if it has several")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write all figures there, as CSV")
    add_problem_arguments(parser)
    parser.epilog = "With a configuration, its settings take the place of the options for a network."


def load_experiments(arguments: Namespace) -> list[Experiment]:
    """One for a network; for a corridor, one for each direction unless they depend on each other."""
    if arguments.out is not None:
        check_out_folder(arguments.out)
    source: Path | None = arguments.source
    if source is not None and not source.exists():
        raise InputError(f"{source}: no such network folder or configuration")
    if (
        source is not None
        and source.is_dir()
        and (network_format(source) or not (source / CONFIG_NAME).exists())
    ):
        return [_of_network(source, arguments)]
    config = choose_config(source, None)
    if source is None:
        print(f"Using {describe(config)}.", file=sys.stderr)
    _refuse_network_options(arguments, config)
    sources = read_sources(config)
    return _of_corridor(
        config, _chosen_corridor(with_corridors(config, sources), arguments.corridor), sources
    )


def write_tables(tables: dict[str, pl.DataFrame], folder: Path | None) -> None:
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            (folder / f"{name}.csv").write_bytes(csv_bytes(table.drop("corridor")))


def seconds(figure_s: float | None) -> str:
    return "-" if figure_s is None else f"{figure_s:z,.1f} s"


def share(figure: float | None) -> str:
    return "-" if figure is None else f"{figure:z.1%}"


def _of_network(folder: Path, arguments: Namespace) -> Experiment:
    if arguments.corridor is not None:
        raise InputError(f"--corridor goes with a configuration, but {folder} is a network folder")
    network, disturbances_s, notices = load_problem(folder, arguments)
    draw = partial(draw_disturbances, network)
    if arguments.disturbances is not None:
        network = network.with_processes(mean_disturbance_s=np.maximum(disturbances_s.mean(axis=0), 0))
        draw = partial(_resampled, disturbances_s)
        notices = [*notices, _RESAMPLED]
    print_notices(notices)
    parts = (Part(folder.name, "both", np.ones(len(network.events), dtype=np.bool_)),)
    options = cast("SolverOptions", solver_options(arguments))
    return Experiment(network, parts, disturbances_s, draw, len(disturbances_s), seed_of(arguments), options)


def _resampled(disturbances_s: Floats, cycles: int, seed: Seed) -> Floats:
    return np.random.default_rng(seed).choice(disturbances_s, cycles)


def _of_corridor(config: Config, corridor: Corridor, sources: Sources) -> list[Experiment]:
    experiments = []
    for problem in prepare_corridor(config, corridor, sources):
        model, settings = problem.model, problem.settings
        fit = fit_disturbances(model, problem.history, settings)
        print_notices([*(each.notice for each in problem.notices), *fit.notices])
        experiments.append(Experiment.of_fit(CycleFit(fit), settings))
    if not config.records and corridor.network is None:
        print_notices([Notice("assumed", "There are no records, so the disturbances are assumed.")])
    return experiments


def _chosen_corridor(config: Config, name: str | None) -> Corridor:
    by_name = {corridor.name: corridor for corridor in config.corridors}
    if name is None and len(by_name) > 1:
        raise InputError(
            f"{config.path} has several corridors; choose one with --corridor: {some(by_name, 10)}"
        )
    if name is not None and name not in by_name:
        hint = suggestion(name, by_name) or f" It has {some(by_name, 10)}."
        raise InputError(f"{config.path} has no corridor {name!r}.{hint}")
    return config.corridors[0] if name is None else by_name[name]


def _refuse_network_options(arguments: Namespace, config: Config) -> None:
    """An option that had no effect would pass for one that had."""
    parser = ArgumentParser()
    add_problem_arguments(parser)
    defaults = vars(parser.parse_args([]))
    given = [
        f"--{name.replace('_', '-')}" for name, value in defaults.items() if getattr(arguments, name) != value
    ]
    if given:
        raise InputError(
            f"{some(given)}: for a network folder only; a corridor takes its settings from {config.path}"
        )
