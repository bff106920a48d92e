"""The functions that `import railopt` offers. They check a caller's arguments and hand over to the stages."""

import warnings
from collections.abc import Iterable
from datetime import date
from math import inf
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from railopt.config.file import load_config
from railopt.errors import InputError, some, suggestion
from railopt.ingest.networks.disturbances import read_disturbances
from railopt.ingest.networks.read import read_network
from railopt.job.draft_study import draft_figures
from railopt.maths.model import distributions
from railopt.maths.model.network import Floats, Network
from railopt.maths.optimize.solve import DEFAULT_GAP, Solution, optimize
from railopt.maths.simulate.evaluate import Evaluation, evaluate
from railopt.night.day.division import with_corridors
from railopt.night.day.sources import read_sources
from railopt.night.fit.fitted import CycleFit, fit_disturbances
from railopt.night.problem.prepare import prepare_corridor
from railopt.notices import Notice


def load_network(path: str | Path) -> Network:
    """Read a folder that holds a native, LinTim or TimPassLib network."""
    network, notices = read_network(Path(path))
    _warn(notices)
    return network


def load_disturbances(path: str | Path, network: Network) -> Floats:
    """Read a CSV or Parquet file of disturbances, as an array (cycles, processes)."""
    return read_disturbances(Path(path), network)


def draw_disturbances(network: Network, cycles: int = 500, seed: int = 1) -> Floats:
    """Draw an array (cycles, processes), each process independently from its own distribution."""
    return distributions.draw_disturbances(network, cycles, seed)


def fit_corridor(config: str | Path, corridor: str, direction: str = "forward") -> CycleFit:
    """Build and fit one corridor of a configuration file, with no warehouse.

    The result has a `network`, and `draw(cycles, seed)` for disturbances. Where the corridor's directions
    depend on each other, the network holds both.
    """
    loaded = load_config(Path(config))
    sources = read_sources(loaded)
    by_name = {each.name: each for each in with_corridors(loaded, sources).corridors}
    if corridor not in by_name:
        raise InputError(f"{config}: no corridor is named {corridor!r}.{suggestion(corridor, by_name)}")
    problems = {
        part.direction: problem
        for problem in prepare_corridor(loaded, by_name[corridor], sources)
        for part in problem.model.parts
    }
    if (problem := problems.get(direction) or problems.get("both")) is None:
        raise InputError(
            f"{config}: corridor {corridor!r} has no direction {direction!r}, only {some(problems)}."
        )
    fit = fit_disturbances(problem.model, problem.history, problem.settings)
    _warn((*(each.notice for each in problem.notices), *fit.notices))
    return CycleFit(fit)


def judge_draft(config: str | Path, draft: str | Path) -> pl.DataFrame:
    """Judge a timetable or an edited export on the corridors of a configuration file, with no warehouse.

    A row per corridor and direction that it touches, with the columns of the tables `options` and `drafts`.
    """
    loaded = load_config(Path(config))
    sources = read_sources(loaded)
    figures, notices = draft_figures(with_corridors(loaded, sources), sources, Path(draft), date.today())
    _warn(notices)
    return figures


def optimize_timetable(
    network: Network,
    disturbances_s: ArrayLike,
    *,
    step_s: float | None = None,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = inf,
    travel_time_weight: float = 0,
    option: str = "least_delay",
    response: float | None = None,
) -> Solution:
    """Find the timetable with the least mean delay, or the best for `option`, as `railopt solve` does."""
    solution = optimize(
        network,
        np.asarray(disturbances_s, dtype=np.float64),
        step_s=step_s,
        gap=gap,
        time_limit_s=time_limit_s,
        travel_time_weight=travel_time_weight,
        option=option,
        response=response,
    )
    _warn(solution.notices)
    return solution


def evaluate_timetable(
    network: Network, disturbances_s: ArrayLike, times_s: ArrayLike | None = None, *, response: float = 0
) -> Evaluation:
    """Operate a timetable, by default the reference, under the disturbances."""
    times_s = network.events.time_s if times_s is None else np.asarray(times_s, dtype=np.float64)
    if times_s.shape != (len(network.events),) or not np.isfinite(times_s).all():
        raise InputError(f"times_s must hold one finite time for each of the {len(network.events)} events")
    return evaluate(network, times_s, np.asarray(disturbances_s, dtype=np.float64), response)


def _warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        if notice.level == "warning":
            warnings.warn(notice.message, stacklevel=3)
