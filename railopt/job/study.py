"""Does one problem: fit, optimise, evaluate, and put the outcome in tables."""

from dataclasses import dataclass, replace

import polars as pl

from railopt.experiments.experiment import Experiment
from railopt.experiments.sensitivity import sensitivity_tables
from railopt.experiments.tradeoff import tradeoff_table
from railopt.maths.optimize.savings import budget_values
from railopt.night.advice.propose import propose
from railopt.night.problem.prepare import Problem
from railopt.notices import Notice
from railopt.warehouse.results.advice_tables import advice_tables
from railopt.warehouse.results.plan_tables import plan_tables


@dataclass(frozen=True, eq=False)
class Result:
    """The warehouse's tables by name, complete but for `run_id`."""

    tables: dict[str, pl.DataFrame]
    notices: tuple[Notice, ...]


def study(problem: Problem) -> Result:
    model, settings = problem.model, problem.settings
    proposal = propose(model, problem.history, settings)
    solved = replace(model, network=proposal.fit.network, min_source=proposal.fit.min_source)
    values_s = budget_values(
        solved.network,
        proposal.disturbances_s,
        proposal.solution,
        gap=settings.gap,
        time_limit_s=settings.time_limit_s,
    )
    planned = problem.tables | plan_tables(solved, proposal.solution, values_s)
    corridor = pl.lit(model.parts[0].corridor)
    tables = {name: table.with_columns(corridor=corridor) for name, table in planned.items()}
    tables |= advice_tables(proposal)
    experiment = Experiment.of_fit(proposal.fit, proposal.disturbances_s, settings)
    if settings.sensitivity:
        tables |= sensitivity_tables(experiment, proposal.solution.times_s)
    if settings.tradeoff:
        tables["tradeoff"] = tradeoff_table(experiment)
    return Result(tables, (*problem.notices, *proposal.notices))
