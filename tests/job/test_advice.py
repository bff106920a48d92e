"""The advice from night to night, through the warehouse."""

from datetime import date, timedelta

import polars as pl
import pytest

from railopt.cli import main
from railopt.errors import InputError
from railopt.job import summary
from railopt.job.choice import choose_config
from railopt.job.nightly import run_night
from railopt.warehouse.reader import open_warehouse
from tests.night.advice.cases import slow_start

LAST_DAY = date(2025, 2, 7)
ADVICE = "SELECT option, since, why_changed FROM latest_advice"
TIMES = """
    SELECT list(optimized_s ORDER BY event_id)
    FROM latest_option_timetable JOIN latest_advice USING (corridor, direction, option)
"""


class Line:
    def __init__(self, folder, orchestrator):
        self.folder, self.orchestrator = folder, orchestrator
        times = (
            (pl.col("service_date").cast(pl.Datetime) + pl.duration(seconds=pl.col(name))).alias(name[:-2])
            for name in (
                f"{plan}_{kind}_s" for plan in ("planned", "actual") for kind in ("arrival", "departure")
            )
        )
        slow_start(days=25).select("service_date", "train", "line", "station", *times).write_csv(
            folder / "r.csv"
        )

    def night(self, settings="", days_before=0):
        config = self.folder / "railopt.toml"
        config.write_text(
            'records = [{ path = "r.csv", timezone = "UTC" }]\n'
            f'[[corridors]]\nname = "line"\nstations = ["S0", "S1", "S2", "S3"]\nstep_s = 6\n'
            f"{settings}\n[defaults]\nresponse = 0.35\n"
        )
        return run_night(choose_config(config, None), LAST_DAY - timedelta(days_before), self.orchestrator)

    def sql(self, query):
        with open_warehouse(self.folder / "warehouse") as connection:
            return connection.sql(query).fetchall()


@pytest.fixture
def line(tmp_path, orchestrator):
    return Line(tmp_path, orchestrator)


def test_the_advice_stays_through_new_days_and_seeds_until_the_rules_change(line):
    night = line.night(days_before=3)
    [(option, since, why)], times = line.sql(ADVICE), line.sql(TIMES)
    assert (since, why) == (date(2025, 2, 4), None)
    assert summary.advice(night.tables)[0]["advice"] == option
    assert summary.advice_in_words(night.tables)[0].startswith(f"line: adopt {option}. If trains use up 35%")

    line.night("seed = 7")
    assert (line.sql(ADVICE), line.sql(TIMES)) == ([(option, since, None)], times)

    night = line.night("max_shift_s = 0")
    assert line.sql(ADVICE) == [(None, LAST_DAY, "The rules or aims changed.")]
    assert summary.advice_in_words(night.tables)[0].startswith("line: keep today's timetable. No better")

    # A past night that is run again knows nothing of later ones.
    line.night(days_before=2)
    assert line.sql("SELECT option, since FROM advice WHERE run_id = 4") == [(option, since)]


def test_the_released_tables_describe_the_aim_and_the_option_tables_what_is_listed(line):
    line.night('aim = "passengers"\noptions = ["passengers", "more_time"]')
    assert line.sql("SELECT gain FROM latest_kpis") == line.sql(
        "SELECT gain FROM latest_options WHERE advised"
    )
    assert line.sql("SELECT list(optimized_s ORDER BY event_id) FROM latest_timetable") == line.sql(TIMES)
    moved = "SELECT count(*) FROM latest_timetable WHERE shift_s <> 0"
    assert line.sql(moved) == line.sql("SELECT events_moved FROM latest_advice")
    line.night('options = ["few_changes"]')
    for table in ("options", "option_stations", "option_timetable", "day_timetable"):
        assert line.sql(f"SELECT DISTINCT option FROM latest_{table}") == [("few_changes",)]


def test_the_export_writes_the_option_that_is_asked_for(line):
    line.night('options = ["least_delay", "passengers"]')

    def exported(*option):
        out = line.folder / "out.csv"
        assert (
            main(["export", "--out", str(out), "--warehouse", str(line.folder / "warehouse"), *option]) == 0
        )
        table = pl.read_csv(out)
        return sorted(table["optimized_s"]), table["recommended"].all()

    [(advised_s,)] = line.sql(TIMES)
    assert exported("--option", "advised") == exported("--option", "passengers") == (sorted(advised_s), True)
    assert exported() == exported("--option", "least_delay") != exported("--option", "advised")


def test_the_weight_of_travel_time_shortens_the_journeys(line):
    """On the last run, trains lose 5 s and have a supplement of 60 s."""
    for weight in (0, 5):
        line.night(f'options = "least_delay"\ntravel_time_weight = {weight}')

    [(unweighted_s,), (weighted_s,)] = line.sql(
        "SELECT sum(optimized_s - reference_s) FROM supplements GROUP BY run_id ORDER BY run_id"
    )
    assert weighted_s < -60 < unweighted_s


def test_demand_weighs_the_trips_and_a_bad_table_loses_nothing(line):
    demand = line.folder / "demand.csv"
    demand.write_text("from_station,to_station,passengers\ns0,S1,100\n")
    line.night('demand = "demand.csv"\noptions = ["least_delay"]')
    [(passengers, trip_s)] = line.sql("SELECT passengers, trip_change_s FROM latest_options")
    [(planned_s,)] = line.sql(
        "SELECT avg(optimized_s - reference_s) FROM latest_supplements "
        "WHERE kind = 'run' AND to_station = 'S1'"
    )
    [(late_s,)] = line.sql(
        "SELECT optimized_mean_delay_s - reference_mean_delay_s FROM latest_station_kpis WHERE station = 'S1'"
    )
    assert (passengers, trip_s) == pytest.approx((100, planned_s + late_s))

    demand.write_text("from_station,to_station,passengers\nS0,S9,100\n")
    night = line.night('demand = "demand.csv"')
    assert night.exit_status == 2
    assert "demand.csv, line 2: to_station 'S9' is no station" in summary.failures(night.run)[0]
    assert line.sql("SELECT run_id, stale FROM latest_advice") == [(1, True)]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ('options = ["pasengers"]', "options.*should be 'least_delay', 'punctuality', 'passengers'"),
        ("options = []", "options: should not be empty"),
        ('aim = "advised"', "aim: should be"),
        ("response = 1.1", "response: should be less than or equal to 1"),
        ("response = -0.1", "response: should be greater than or equal to 0"),
        ("lateness_weight = -1", "lateness_weight"),
        ("punctual_s = 0", "punctual_s"),
    ],
)
def test_a_bad_setting_is_named_with_its_line(line, setting, cause):
    with pytest.raises(InputError, match=f"line 6: .*{cause}"):
        line.night(setting)
