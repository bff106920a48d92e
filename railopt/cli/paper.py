"""`railopt paper`: the paper's results, computed and printed beside the published ones."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from railopt.cli.options import check_out_folder
from railopt.cli.terminal import print_table, progress
from railopt.experiments.paper.comparison import (
    PaperTable,
    convergence_table,
    corridor_tables,
    single_train_table,
)
from railopt.experiments.paper.convergence import study_convergence
from railopt.experiments.paper.corridor_case import study_corridor
from railopt.experiments.paper.figures import write_figures


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("paper"),
        metavar="DIR",
        help="for figures.html (default: %(default)s)",
    )


def run(arguments: Namespace) -> int:
    folder: Path = arguments.out
    check_out_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    print("Kroon, Dekker and Vromans (2005), computed by railopt. The paper's figures are in brackets.")
    with progress("One train"):
        single_train = single_train_table()
    _print(single_train)
    with progress("Convergence"):
        convergence = study_convergence()
    _print(convergence_table(convergence))
    with progress("The corridor"):
        tables = corridor_tables(study_corridor())
    for table in tables:
        _print(table)
    with progress("Figures"):
        write_figures(convergence, folder / "figures.html")
    print(f"\nFigures 4 to 7 and the convergence: {folder / 'figures.html'}")
    return 0


def _print(table: PaperTable) -> None:
    print(f"\n{table.title}\n")
    print_table(table.header, table.rows)
