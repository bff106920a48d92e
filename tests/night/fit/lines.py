"""A small synthetic railway with known disturbances, and ways to spoil its records."""

from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks.truth.operate import records
from benchmarks.truth.railway import Durations, Railway
from benchmarks.truth.score import problem_of
from railopt.night.advice.propose import propose
from railopt.night.fit.fitted import fit_disturbances
from railopt.night.problem.cycle import Cycle
from railopt.warehouse.results.advice_tables import advice_tables
from railopt.warehouse.results.fit_tables import disturbance_table

MIN_RUN_S = 600
MEAN_DISTURBANCES_S = (20, 100, 40)
ACTUALS = pl.col("actual_arrival_s", "actual_departure_s")
TIMES = pl.col("^(planned|actual)_.*$")


def railway(entry_s=60, follows_s=1740, **changes):
    """Two like trains an hour over three runs, each planned in 660 s, with stops of 60 s."""
    times_s = 300.0 + np.array([[0, 0], [660, 720], [1380, 1440], [2100, 2100]])
    line = Railway(
        family="exponential",
        lines=("first", "second"),
        stops=np.ones((2, 4), dtype=bool),
        minima=Durations(np.tile([0, *[MIN_RUN_S] * 3], (2, 1)), np.tile([0, 60, 60, 0], (2, 1))),
        mean_disturbances=Durations(
            np.tile([0, *MEAN_DISTURBANCES_S], (2, 1)), np.tile([entry_s, 0, 0, 0], (2, 1))
        ),
        reference_s=np.array([times_s, times_s + follows_s]),
        step_s=60,
        early_running="never",
    )
    return replace(line, **changes)


def recorded(days=40, logging="seconds", **traits):
    return records(railway(**traits), days, logging, seed=1)


def fitted(rows, **settings):
    task = problem_of(railway(), rows, **settings)
    return fit_disturbances(task.model, task.history, task.settings)


def proposed(rows, **settings):
    return propose(problem_of(railway(), rows, **settings))


def tables_of(proposal):
    return advice_tables(proposal, Cycle.of(proposal.fit.model))


def processes(fit, line="first", kind="run"):
    """One train's rows of the disturbances table, with the mean unhindered duration."""
    table = disturbance_table(fit, Cycle.of(fit.model), fit.draw(2000, seed=5))
    table = table.filter(pl.col("train").str.starts_with(line), pl.col("kind") == kind)
    return table.with_columns(duration_s=pl.col("min_s") + pl.col("mean_s"))


def true_durations_s():
    return [MIN_RUN_S + mean_s for mean_s in MEAN_DISTURBANCES_S]


def unmeasured(rows, where, columns=ACTUALS):
    return rows.with_columns(pl.when(~where).then(columns).name.keep())


def later(rows, where, by_s, columns=ACTUALS):
    return rows.with_columns((columns + pl.when(where).then(by_s).otherwise(0)).cast(pl.Int32))


def day_number():
    return pl.col("service_date").rank("dense") - 1


def one_run(day, train):
    """`train` is 100 times the hours after 06:00, plus 1 for the second train."""
    return (day_number() == day) & (pl.col("train") == str(train))
