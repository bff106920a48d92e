"""`railopt sensitivity`: an optimised timetable under disturbances that it was not made for."""

from argparse import ArgumentParser, Namespace

import polars as pl

from railopt.cli.experiments import add_experiment_arguments, load_experiments, seconds, share, write_tables
from railopt.cli.terminal import print_notices, print_table, progress
from railopt.experiments.experiment import Experiment
from railopt.experiments.sensitivity import SAMPLES, sensitivity_tables
from railopt.maths.optimize.solve import optimize

_DELAYS = ["reference_mean_delay_s", "proportional_mean_delay_s", "optimized_mean_delay_s"]
_TIMETABLES = ["reference", "proportional", "proposal"]


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment_arguments(parser)


def run(arguments: Namespace) -> int:
    with progress("Optimising under each distribution"):
        studies = [_study(experiment) for experiment in load_experiments(arguments)]
    tables = {name: pl.concat(study[name] for study in studies) for name in studies[0]}
    _print_samples(tables["sensitivity_samples"])
    _print_distributions(tables["sensitivity_distributions"])
    write_tables(tables, arguments.out)
    return 0


def _study(experiment: Experiment) -> dict[str, pl.DataFrame]:
    solution = optimize(experiment.network, experiment.disturbances_s, **experiment.options)
    print_notices(solution.notices)
    return sensitivity_tables(experiment, solution.times_s)


def _print_samples(samples: pl.DataFrame) -> None:
    gain = pl.col("gain")
    summary = samples.group_by("direction", maintain_order=True).agg(
        pl.col(_DELAYS).mean(), gain.mean(), least=gain.min(), greatest=gain.max()
    )
    print(f"Mean delay over {SAMPLES} other samples. The range shows simulation noise only.\n")
    print_table(
        ["direction", *_TIMETABLES, "gain", "least", "greatest"],
        [[row[0], *map(seconds, row[1:4]), *map(share, row[4:])] for row in summary.iter_rows()],
    )


def _print_distributions(distributions: pl.DataFrame) -> None:
    print("\nMean delay under other distributions. Regret is what optimising for each would win on top.\n")
    print_table(
        ["direction", "distribution", "mean", *_TIMETABLES, "gain", "regret"],
        [
            [
                row["direction"],
                row["distribution"],
                f"x {row['mean_scale']:.2f}",
                *(seconds(row[column]) for column in _DELAYS),
                share(row["gain"]),
                share(row["regret"]),
            ]
            for row in distributions.iter_rows(named=True)
        ],
        text_columns=2,
    )
