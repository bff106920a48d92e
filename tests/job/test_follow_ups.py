"""A railway adopts the advice, and a later night says how that went."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
from pytest import approx

from benchmarks.truth.changes import after_weeks, in_turn, true_delay_s
from railopt.job.choice import choose_config
from railopt.job.nightly import run_night
from railopt.warehouse.reader import open_warehouse
from tests.night.fit.lines import railway

CONFIG = """
records = [{ path = "r.csv", timezone = "UTC" }]
[[corridors]]
name = "line"
stations = ["S0", "S1", "S2", "S3"]
step_s = 6
options = ["passengers", "more_time"]
aim = "passengers"
response = 0.35
"""
OLD = railway(mean_disturbances=railway().mean_disturbances._replace(run_s=np.tile([0, 110, 15, 5], (2, 1))))


def test_the_follow_up_names_the_adopted_advice_and_shows_its_gain(tmp_path, orchestrator):
    def night(*spells):
        midnight = pl.col("service_date").cast(pl.Datetime)
        rows = in_turn(*spells)
        times = {
            name[:-2]: midnight + pl.duration(seconds=name) for name in rows.columns if name.endswith("_s")
        }
        rows.select("service_date", "train", "line", "station", **times).write_csv(tmp_path / "r.csv")
        as_of = after_weeks(sum(weeks for _, weeks in spells)) - timedelta(1)
        run_night(choose_config(tmp_path / "railopt.toml", None), as_of, orchestrator)

    def sql(query):
        with open_warehouse(tmp_path / "warehouse") as connection:
            return connection.sql(query).pl()

    (tmp_path / "railopt.toml").write_text(CONFIG)
    night((OLD, 5))
    assert sql("FROM follow_ups").is_empty()
    assert sql("FROM latest_forward_tests")["option"].to_list() == ["passengers"] * 4
    shifts_s = sql("SELECT optimized_s - reference_s FROM latest_timetable ORDER BY line, reference_s")
    shifts_s = np.pad(shifts_s.to_numpy().reshape(2, -1), ((0, 0), (1, 1)), "edge").reshape(2, 4, 2)
    new = replace(OLD, reference_s=OLD.reference_s + shifts_s)

    night((OLD, 5), (new, 4))
    (row,) = sql("FROM latest_follow_ups").to_dicts()
    assert (row["changed_on"], row["days_before"], row["days_after"]) == (after_weeks(5), 25, 20)
    assert (row["resembles"], row["resemblance"], row["was_advised"]) == ("passengers", 1, True)
    true_s = true_delay_s(new) - true_delay_s(OLD)
    assert row["predicted_change_s"] == approx(true_s, rel=0.2)
    assert row["observed_low_s"] < true_s < row["observed_high_s"]
    assert row["predicted_change_s"] < row["cautious_change_s"] < 0
