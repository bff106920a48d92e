"""The targets on real records, with default settings."""

from datetime import date
from functools import cache

import polars as pl
import pytest

from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.config.record_source import RecordSource
from railopt.ingest.records.read import read_records
from railopt.night.advice.propose import propose
from railopt.night.day.sources import Sources
from railopt.night.evidence.follow_up import TrackRecord
from railopt.night.fit.fitted import fit_disturbances
from railopt.night.problem.prepare import prepare_corridor
from tests.ingest.records.test_real_sources import MEPPEL_ASSEN
from tests.night.fit import lines

NORWICH_LONDON = ["NRCH", "DISS", "STWMRKT", "IPSWICH", "MANNGTR", "CLCHSTR", "CHLMSFD", "STFD", "LIVST"]
SOURCES = {
    "darwin-norwich-london": {"timezone": "Europe/London"},
    "digitraffic/jan_2020_train_5.csv": {"timezone": "Europe/Helsinki"},
    "prorail-meppel-assen/df_done.csv": MEPPEL_ASSEN,
}


@cache
def records_of(shared, name):
    return read_records(RecordSource(path=shared / "data" / "records" / name, **SOURCES[name])).rows


def tables_of(shared, name, stations, as_of=None, **settings):
    corridor = Corridor(name="real", stations=stations, options="least_delay", **settings)
    tasks = prepare_corridor(
        Config(corridors=[corridor]), corridor, Sources.in_memory(records_of(shared, name)), as_of
    )
    proposals = [propose(task) for task in tasks]
    return {
        name: pl.concat(lines.tables_of(each)[name] for each in proposals) for name in ("kpis", "backtest")
    }


def assert_backtests_hold(tables):
    for row in tables["backtest"].iter_rows(named=True):
        assert row["simulated_mean_delay_s"] == pytest.approx(row["observed_mean_delay_s"], rel=0.10)
        assert row["simulated_punctuality"] == pytest.approx(row["observed_punctuality"], abs=0.03)
        assert row["passed"]


@pytest.mark.parametrize(
    ("stations", "options"),
    [
        (NORWICH_LONDON, {}),
        (NORWICH_LONDON[3:], {"as_of": date(2017, 11, 30), "history_hours": "07:00-10:00"}),
    ],
)
def test_norwich_london_in_whole_minutes(shared, stations, options):
    tables = tables_of(shared, "darwin-norwich-london", stations, **options)
    assert_backtests_hold(tables)
    assert tables["kpis"].select("resolution_s", "recommended").rows() == [(60, False)]
    assert tables["kpis"]["gain_low"].item() > 0.1
    assert "felt time" in tables["kpis"]["reason"].item()


@pytest.mark.parametrize("together", [False, True])
def test_meppel_assen_in_both_directions(shared, together):
    tables = tables_of(
        shared, "prorail-meppel-assen/df_done.csv", ["Mp", "Hgv", "Bl", "Asn"], together=together
    )
    assert tables["backtest"]["direction"].to_list() == ["forward", "reverse"]
    assert_backtests_hold(tables)
    assert tables["kpis"]["resolution_s"].to_list() == [1, 1]


def test_one_train_a_day_for_a_month_is_too_little(shared):
    name = "digitraffic/jan_2020_train_5.csv"
    first_day = records_of(shared, name).filter(pl.col("service_date") == date(2020, 1, 2), pl.col("stops"))
    stations = first_day.sort(pl.coalesce("planned_arrival_s", "planned_departure_s"))["station"].to_list()
    tables = tables_of(shared, name, stations)
    assert tables["kpis"]["reason"].item().startswith("Too little data")
    assert tables["kpis"]["overfit"].item() > 0.02


def test_norwich_londons_changes_of_plan_are_found_and_its_works_are_not(shared):
    corridor = Corridor(name="real", stations=NORWICH_LONDON)
    sources = Sources.in_memory(records_of(shared, "darwin-norwich-london"))
    (task,) = prepare_corridor(Config(corridors=[corridor]), corridor, sources)
    record = TrackRecord(task, fit_disturbances(task.model, task.history, task.settings))
    found = {each.changed_on: each for each in record.follow_ups()}
    # Britain's timetable changes in May and December.
    assert {date(2017, 5, 22), date(2017, 12, 11), date(2018, 5, 21)} < found.keys()
    assert len(found) == 7
    assert all(
        abs(each.predicted_change_s - each.observed_change_s) < each.observed_margin_s
        for each in found.values()
    )
    assert 0.1 < record.response < 0.35  # The run into London alone shows none, and the others about 0.4.
