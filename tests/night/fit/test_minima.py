from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.truth.operate import records
from benchmarks.truth.score import problem_of
from railopt.night.fit.fitted import fit_disturbances
from tests.night.fit.lines import day_number, later, railway, unmeasured

AT_STOP = pl.col("station") == "S1"


def least_dwell_s(late_days=0, dwell_s=60, arrivals_only=False):
    """Trains stand five minutes at S1. On some days, the two at ten o'clock come late and leave on time."""
    line = railway(entry_s=0)
    reference_s = line.reference_s + 240 * (np.arange(8) >= 3).reshape(4, 2)
    calm = line.mean_disturbances._replace(run_s=line.mean_disturbances.run_s / 1000)
    line = replace(line, reference_s=reference_s, mean_disturbances=calm)
    hurried = AT_STOP & (day_number() < late_days) & pl.col("train").is_in(["400", "401"])
    rows = later(records(line, 20, "seconds", seed=1), hurried, 300 - dwell_s, pl.col("actual_arrival_s"))
    if arrivals_only:
        rows = unmeasured(rows, pl.col("station") != "S0", pl.col("actual_departure_s"))
    problem = problem_of(line, rows.with_columns(line=pl.lit("all")))
    fit = fit_disturbances(problem.model, problem.history, problem.settings)
    network = fit.network
    stands = (network.processes.kind == "dwell") & (
        network.events.station[network.processes.to_event] == "S1"
    )
    return set(zip(network.processes.min_s[stands].tolist(), fit.min_source[stands].tolist(), strict=True))


@pytest.mark.parametrize("records_show", [{}, {"late_days": 4}, {"late_days": 10, "arrivals_only": True}])
def test_a_long_dwell_is_kept_unless_ten_late_trains_managed_less(records_show):
    assert least_dwell_s(**records_show) == {(300, "planned")}


def test_it_is_cut_as_far_as_they_managed():
    assert least_dwell_s(late_days=5, dwell_s=150) == {(150, "records")}
