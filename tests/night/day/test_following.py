"""The headway that synthetic records of a suburban line show."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.config.settings import Settings
from railopt.ingest.schema import RECORDS
from railopt.night.day.sources import Sources
from railopt.night.evidence.backtest import backtest
from railopt.night.fit.fitted import fit_disturbances
from railopt.night.problem.prepare import prepare_corridor


def suburban(headway_s, grid_s=1, missing=0.0):
    """A train every 5 minutes. With no headway they pass each other freely, as on two tracks."""
    rng, rows = np.random.default_rng(1), []
    for day in (date(2025, 1, 6) + timedelta(7 * week + day) for week in range(2) for day in range(5)):
        free_s = dict.fromkeys("ABCD", 0)
        for start_s in range(7 * 3600, 10 * 3600, 300):
            late_s = rng.exponential(240) * (rng.random() < 0.3)
            for number, station in enumerate("ABCD"):
                planned_s = start_s + 240 * number
                late_s = max(
                    late_s + (number > 0) * (rng.exponential(15) - 15), free_s[station] - planned_s, 0
                )
                free_s[station] = planned_s + late_s + headway_s if headway_s else 0
                row = {"service_date": day, "train": str(start_s), "line": "S", "station": station}
                for kind in ["arrival"] * (number > 0) + ["departure"] * (number < 3):
                    row[f"planned_{kind}_s"] = planned_s
                    if rng.random() >= missing:
                        row[f"actual_{kind}_s"] = planned_s + grid_s * round(late_s / grid_s)
                rows.append(row | {"stops": True, "cancelled": False})
    return pl.DataFrame(rows, RECORDS)


def prepared(rows, defaults=None, **settings):
    corridor = Corridor(name="c", stations=tuple("ABCD"), period_s=600, hours=("07:00-10:00",), **settings)
    config = Config(corridors=(corridor,), defaults=defaults or Settings())
    return prepare_corridor(config, corridor, Sources.in_memory(rows))[0]


def headways_s(problem):
    processes = problem.model.network.processes
    return set(processes.min_s[processes.kind == "headway"])


@pytest.mark.parametrize(
    ("true_s", "grid_s", "used_s"),
    [
        (90, 1, 90),
        (90, 60, 90),
        (120, 60, 120),
        (180, 60, 180),
        (240, 1, 180),
        (None, 1, 180),
        (None, 60, 180),
    ],
)
def test_a_closer_headway_is_read_from_the_records_unless_trains_run_abreast(true_s, grid_s, used_s):
    problem = prepared(suburban(true_s, grid_s))
    assert headways_s(problem) == {used_s}
    assert any(each.notice.code == "headway_from_records" for each in problem.notices) == (used_s < 180)


def test_a_headway_that_the_planner_states_is_kept_even_if_it_is_the_default():
    rows = suburban(90)
    assert headways_s(prepared(rows, headway_s=180)) == {180}
    assert headways_s(prepared(rows, Settings(headway_s=150))) == {150}
    assert headways_s(prepared(rows, processes=[{"kind": "headway", "min_s": 200}])) == {200}


def test_gaps_in_the_records_are_not_filled_with_knock_on_delay_that_never_was():
    rows = suburban(90, 60, missing=1 / 3)

    def miss(**settings):
        problem = prepared(rows, **settings)
        (test,) = backtest(
            fit_disturbances(problem.model, problem.history, problem.settings), 900, 1
        ).values()
        return test.match.simulated.mean_delay_s / test.match.observed.mean_delay_s - 1

    assert abs(miss()) < 0.1 < miss(headway_s=180)
