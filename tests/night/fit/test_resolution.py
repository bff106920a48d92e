from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from railopt.night.fit.resolution import with_resolution

PLANNED_S = 30_000 + 30 * np.arange(400)
DELAYS_S = np.random.default_rng(0).integers(-40, 300, 400)


def resolutions_s(delays_s, stations="A", days=0):
    events = pl.DataFrame({"planned_s": PLANNED_S, "delay_s": delays_s}).with_columns(
        part=pl.lit("forward"),
        station=pl.Series(np.resize(stations, 400)),
        service_date=pl.Series([date(2025, 1, 6) + timedelta(int(day)) for day in np.resize(days, 400)]),
    )
    return with_resolution(events)["resolution_s"].to_numpy()


def on_the_clock(grid_s):
    return (PLANNED_S + DELAYS_S) // grid_s * grid_s - PLANNED_S


@pytest.mark.parametrize("grid_s", [1, 6, 15, 30, 60])
def test_finds_the_grid_of_the_clock_times(grid_s):
    assert set(resolutions_s(on_the_clock(grid_s))) == {grid_s}


def test_whole_minute_delays_on_a_half_minute_plan_are_whole_minutes():
    assert set(resolutions_s(DELAYS_S // 60 * 60)) == {60}


def test_seconds_stay_seconds_when_nearly_all_trains_are_exactly_on_time():
    assert set(resolutions_s(np.where(np.arange(400) % 25, 0, DELAYS_S))) == {1}


@pytest.mark.parametrize("scope", [{"stations": ["A", "B"]}, {"days": [0, 1]}])
def test_a_station_or_a_day_may_be_coarser_than_the_rest(scope):
    found_s = resolutions_s(np.where(np.arange(400) % 2, on_the_clock(60), DELAYS_S), **scope)
    assert (set(found_s[::2]), set(found_s[1::2])) == ({1}, {60})
