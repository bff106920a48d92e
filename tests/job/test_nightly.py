import pickle
import shutil
import threading
from dataclasses import dataclass, field, replace
from datetime import timedelta

import pytest

from benchmarks.national_data import LAST_DAY, last_days
from railopt.errors import InputError, RailoptError
from railopt.job import summary
from railopt.job.orchestrator import LocalOrchestrator
from railopt.job.pool import WorkerPool
from railopt.warehouse.lock import BusyError, locked
from tests.job.site import TIMETABLE, Site, eventually

OUTCOMES = "SELECT corridor, direction, status FROM latest_corridor_runs ORDER BY ALL"


@dataclass
class Spy:
    """Takes the steps, but only keeps the problems. Each study fails once `go` is set."""

    slots: int = 1
    steps: list = field(default_factory=list)
    problems: list = field(default_factory=list)
    go: threading.Event = field(default_factory=threading.Event)

    def step(self, name, work):
        self.steps.append(name)
        return work()

    def study(self, problem):
        self.problems.append(pickle.dumps(problem))
        self.go.wait(60)
        raise RailoptError("not studied")


def codes(night):
    return [(placed.notice.code, placed.corridor) for placed in night.run.notices]


def test_a_night_publishes_what_reproduces_it(site, orchestrator):
    night = site.run(orchestrator)

    assert night.exit_status == 0
    assert site.sql("SELECT status, as_of, seed, configuration FROM runs") == [
        ("succeeded", LAST_DAY, 1, site.config.read_text())
    ]
    assert site.sql(OUTCOMES) == [("corridor-00", way, "succeeded") for way in ("forward", "reverse")]
    assert site.sql("SELECT count(sha256), sum(rows_loaded) FROM sources") == [(10, 10 * 2 * 14 * 16)]
    assert "corridor-00" in night.report.read_text()


def test_a_direction_with_no_trains_is_skipped_with_its_reason(site, orchestrator):
    for path in (site.folder / "records").iterdir():
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(line for line in lines if not line.split(",")[1].startswith("2")))

    assert site.run(orchestrator).exit_status == 0
    [(direction, cause)] = site.sql("SELECT direction, cause FROM corridor_runs WHERE status = 'skipped'")
    assert direction == "reverse"
    assert "No train runs" in cause


def test_a_crashed_solver_costs_its_own_direction_only(site, orchestrator):
    site.run(orchestrator)
    with WorkerPool("tests.job.mishaps:study_but_crash_in_reverse") as pool:
        night = site.run(LocalOrchestrator(pool, slots=1, timeout_s=600), LAST_DAY + timedelta(days=1))

    assert night.exit_status == 1
    assert site.sql("SELECT direction, run_id, stale FROM latest_kpis ORDER BY 1") == [
        ("forward", 2, False),
        ("reverse", 1, True),
    ]
    [(status, cause)] = site.sql("SELECT status, cause FROM runs WHERE run_id = 2")
    assert status == "failed"
    assert "corridor-00 (reverse): its worker process crashed" in cause


def test_a_corridor_that_times_out_fails_with_the_key_to_raise(site):
    with WorkerPool("tests.job.mishaps:study_but_crash_in_reverse") as pool:
        night = site.run(LocalOrchestrator(pool, slots=2, timeout_s=0.01))

    assert night.exit_status == 1
    assert summary.failures(night.run) == [
        "corridor-00: timed out after 0.01 s (corridor_timeout_s in [job])"
    ]


def test_a_solve_out_of_time_publishes_its_timetable_and_gap(site, orchestrator):
    site.edit("cycles = 40", "cycles = 40\ntime_limit_s = 0")
    night = site.run(orchestrator)

    assert night.exit_status == 0
    assert ("time_limit", "corridor-00") in codes(night)
    assert site.sql("SELECT count(*) FROM kpis WHERE optimality_gap > 1e-4") == [(2,)]


def test_an_unknown_station_leaves_the_other_corridor_published(tmp_path, orchestrator):
    site = Site(tmp_path, corridors=2)
    site.edit("C00S02", "C00S2")

    assert site.run(orchestrator).exit_status == 1
    assert site.sql(OUTCOMES) == [
        ("corridor-00", "both", "failed"),
        ("corridor-01", "forward", "succeeded"),
        ("corridor-01", "reverse", "succeeded"),
    ]


def test_unusable_records_fail_the_run_and_leave_the_last_results(site, orchestrator):
    site.run(orchestrator)
    (site.folder / "records" / "wrong.csv").write_text("colour,shape\nred,round\n")

    with pytest.raises(InputError, match=r"wrong\.csv"):
        site.run(orchestrator)
    assert site.sql("SELECT status, cause LIKE '%wrong.csv%' FROM runs WHERE run_id = 2") == [
        ("failed", True)
    ]
    assert site.sql("SELECT DISTINCT run_id FROM latest_kpis") == [(1,)]


def test_a_report_that_cannot_be_written_leaves_the_run_published(site, orchestrator):
    site.warehouse.mkdir()
    (site.warehouse / "reports").write_text("in the way")
    night = site.run(orchestrator)

    assert night.exit_status == 1
    assert night.report_failure.startswith("run 1 is published, but its report is not")
    assert site.sql("SELECT count(*) FROM latest_kpis") == [(2,)]


def test_the_same_timetable_on_one_worker_and_on_two(site, orchestrator):
    alone = site.run(orchestrator)
    together = site.run(replace(orchestrator, slots=2))

    for table in "timetable", "kpis", "disturbances":
        assert alone.tables[table].equals(together.tables[table])
    assert site.sql("SELECT bool_or(optimized_s <> reference_s) FROM timetable") == [(True,)]


def test_a_past_night_comes_out_as_it_did_then(site, orchestrator):
    then = site.run(orchestrator)
    later = LAST_DAY + timedelta(days=7)
    site.railway.write_days(site.folder / "records", last_days(7, later))
    now = site.run(orchestrator, later)
    newest = site.sql(TIMETABLE)
    again = site.run(orchestrator)

    assert again.tables["kpis"].equals(then.tables["kpis"])
    assert not again.tables["kpis"].equals(now.tables["kpis"])
    assert site.sql(TIMETABLE) == newest


def test_a_worker_needs_no_file(site, orchestrator):
    spy = Spy()
    spy.go.set()
    site.run(spy)
    shutil.rmtree(site.folder)

    assert len(orchestrator.study(pickle.loads(spy.problems[0])).tables["kpis"]) == 1


def test_corridors_are_prepared_only_as_workers_come_free(tmp_path):
    site, spy = Site(tmp_path, corridors=3), Spy()
    night = threading.Thread(target=site.run, args=[spy])
    night.start()
    eventually(lambda: spy.problems)
    night.join(0.5)
    while_blocked = list(spy.steps)
    spy.go.set()
    night.join()

    assert while_blocked == ["Ingest records", "Prepare corridor-00"]
    assert len(spy.problems) == 6


def test_a_second_run_says_who_holds_the_warehouse(site, orchestrator):
    site.configure("lock_wait_s = 0")
    with locked(site.warehouse), pytest.raises(BusyError, match=r"in use by process \d+"):
        site.run(orchestrator)


def test_stale_records_are_one_warning_for_the_run(site):
    spy = Spy()
    spy.go.set()
    assert codes(site.run(spy, LAST_DAY + timedelta(days=3))) == []
    assert codes(site.run(spy, LAST_DAY + timedelta(days=4))) == [("stale_records", None)]


def test_a_corridor_whose_records_stopped_is_named(tmp_path):
    site, spy = Site(tmp_path, corridors=2), Spy()
    spy.go.set()
    later = LAST_DAY + timedelta(days=5)
    replace(site.railway, corridors=1).write_days(site.folder / "records", last_days(5, later))

    assert codes(site.run(spy, later)) == [("stale_records", "corridor-01")]
