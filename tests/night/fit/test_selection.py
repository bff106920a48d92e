from datetime import date

import polars as pl
import pytest

from railopt.night.evidence.basis import support
from tests.night.fit.lines import fitted, later, one_run, recorded, unmeasured

# So tame that no run is 15 minutes late by itself.
ROWS = recorded(days=10, entry_s=0).filter(
    ((pl.col("actual_arrival_s") - pl.col("planned_arrival_s")).max().over("service_date", "train")) < 900
)
AT_S2 = pl.col("station") == "S2"


def runs_used(fit):
    return support(fit, fit.model.parts[0].events).runs


def test_every_run_is_used_or_counted_with_its_share_of_the_delay():
    rows = unmeasured(later(ROWS, one_run(1, 300), 2000), one_run(2, 300))
    rows = rows.with_columns(cancelled=one_run(3, 401) & AT_S2)
    fit = fitted(rows)
    excluded = {each.reason: each._asdict() for each in fit.exclusions}
    assert {reason: row["runs"] for reason, row in excluded.items()} == dict.fromkeys(
        ("cancelled", "disrupted", "unmeasured"), 1
    )
    assert runs_used(fit) + 3 == runs_used(fitted(ROWS))

    daytime = rows.filter(pl.col("train").cast(int).is_between(100, 1299))
    delay_s = (pl.col("actual_arrival_s") - pl.col("planned_arrival_s")).sum()
    disrupted_s, all_s = (each.select(delay_s).item() for each in (rows.filter(one_run(1, 300)), daytime))
    assert excluded["disrupted"]["delay_share"] == pytest.approx(disrupted_s / all_s)


def test_records_that_are_an_hour_off_raise_a_warning():
    (notice,) = fitted(later(ROWS, pl.lit(True), 3600)).notices
    assert (notice.level, notice.code) == ("warning", "many_runs_left_out")
    assert "100% of the forward runs (100% disrupted)" in notice.message


def test_the_threshold_for_a_disruption_is_a_setting():
    assert fitted(later(ROWS, one_run(1, 300), 2000), disruption_s=4000).exclusions == ()


@pytest.mark.parametrize("error_s", [-26_281, -800, 3600])
def test_an_impossible_time_is_ignored_and_its_run_kept(error_s):
    fit = fitted(later(ROWS, one_run(4, 500) & AT_S2, error_s))
    assert fit.exclusions == ()
    assert [notice.message[:18] for notice in fit.notices] == ["2 recorded time(s)"]


@pytest.mark.parametrize(
    ("settings", "days", "hours"),
    [
        ({}, 10, 12),
        ({"history_from": date(2025, 1, 8), "history_to": date(2025, 1, 14)}, 5, 12),
        ({"history_length_days": 3}, 3, 12),
        ({"history_days": ["mon", "fri"]}, 4, 12),
        ({"history_hours": ["07:00-09:00", "16:00-19:00"]}, 10, 5),
    ],
)
def test_the_window_days_and_hours_choose_the_history(settings, days, hours):
    fit = fitted(recorded(days=10), disruption_s=9000, **settings)
    assert support(fit, fit.model.parts[0].events)[:2] == (days, days * hours * 2)


def test_an_empty_window_falls_back_on_assumptions_and_says_why():
    fit = fitted(ROWS, history_to=date(2020, 1, 1))
    assert set(fit.source) == {"assumed"}
    assert [notice.code for notice in fit.notices] == ["empty_history"]
