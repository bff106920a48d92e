"""What a worker does with a problem: fit, optimise, judge, and put the outcome in tables.

No other module of the job imports the solver.
"""

import polars as pl

from railopt.experiments.experiment import Experiment
from railopt.experiments.sensitivity import sensitivity_tables
from railopt.experiments.tradeoff import tradeoff_table
from railopt.job.draft_study import study_drafts
from railopt.job.findings import Findings, merged
from railopt.maths.optimize.savings import budget_values
from railopt.maths.optimize.solve import optimize
from railopt.night.advice.propose import propose
from railopt.night.advice.timetables import nightly_gap
from railopt.night.evidence.holdbacks import holdback_notices, holdbacks
from railopt.night.fit.fitted import CycleFit
from railopt.night.problem.prepare import Problem
from railopt.warehouse.results.advice_tables import advice_tables
from railopt.warehouse.results.day_tables import day_tables, holdback_table, in_own_spelling
from railopt.warehouse.results.plan_tables import plan_tables
from railopt.warehouse.results.track_tables import track_tables
from railopt.warehouse.run import Outcome

# Each budget's value takes a solve, so a large problem has only its dearest budgets valued.
_DISTURBANCES_FOR_BUDGETS, _LEAST_BUDGETS_VALUED = 40_000_000, 5


def study(problem: Problem) -> Findings:
    settings, aim = problem.settings, problem.settings.aim
    proposal = propose(problem)
    model, solution, cyclic = proposal.fit.model, proposal.solution, CycleFit(proposal.fit)
    timetables = {each.option: each.times_s for each in (proposal.aim, *proposal.options)}
    values_s = budget_values(
        model.network,
        proposal.disturbances_s,
        solution,
        gap=nightly_gap(settings),
        time_limit_s=settings.time_limit_s,
        only=cyclic.cycle.budgets,
        most=max(_DISTURBANCES_FOR_BUDGETS // proposal.disturbances_s.size, _LEAST_BUDGETS_VALUED),
    )
    held = holdbacks(model, proposal.disturbances_s, solution, settings.time_limit_s)
    tables = {
        **day_tables(problem, timetables, aim),
        **plan_tables(cyclic.cycle, timetables, aim, values_s),
        **advice_tables(proposal, cyclic.cycle),
        **track_tables(proposal),
        "holdbacks": holdback_table(model, aim, held),
    }
    for name in {"option_timetable", "day_timetable"} & tables.keys():  # The aim need not be listed.
        tables[name] = tables[name].filter(pl.col("option").is_in(settings.options))
    tables |= _experiment_tables(cyclic, problem)
    findings = Findings(
        [Outcome(part.corridor, part.direction, "succeeded") for part in model.parts],
        [*problem.notices, *map(problem.placed, (*proposal.notices, *holdback_notices(held)))],
        {name: in_own_spelling(table, problem.day) for name, table in tables.items() if not table.is_empty()},
    )
    return merged([findings, study_drafts(problem, proposal, cyclic.cycle)])


def _experiment_tables(fit: CycleFit, problem: Problem) -> dict[str, pl.DataFrame]:
    settings = problem.settings
    if not (settings.sensitivity or settings.tradeoff):
        return {}
    experiment = Experiment.of_fit(fit, settings)
    tables = {"tradeoff": tradeoff_table(experiment)} if settings.tradeoff else {}
    if settings.sensitivity:  # It studies the paper's optimum of the cycle, whatever the aim.
        optimum = optimize(experiment.network, experiment.disturbances_s, **experiment.options)
        tables |= sensitivity_tables(experiment, optimum.times_s)
    return tables
