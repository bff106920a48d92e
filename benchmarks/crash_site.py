"""A small synthetic site with one night published and the next night's records delivered, ready to break."""

import re
import resource
import shutil
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import polars as pl
import psutil

from benchmarks.job_usage import job_command
from benchmarks.national_data import Railway, last_days
from railopt.job.choice import choose_config
from railopt.job.nightly import run_night
from railopt.job.orchestrator import Orchestrator
from railopt.warehouse.files import WarehousePaths
from railopt.warehouse.reader import open_warehouse
from railopt.warehouse.schema import run_tables

RAILWAY = Railway(corridors=1, stations=5, hours=14)
SETTINGS = "[defaults]\ncycles = 60\n\n[job]\nworkers = 1\nlock_wait_s = 0\n"
DAYS = last_days(24)
NEW_DAYS = 10
# Their rows tell of one attempt, so two attempts at a night differ there.
_ACCOUNTS = ("runs", "sources", "notices")
_ORPHAN_TIMEOUT_S = 10

# What a warehouse looks like from outside once each phase has begun.
PHASES: dict[str, Callable[[Path], bool]] = {
    "ingest": lambda folder: WarehousePaths(folder).lock.exists(),
    "study": lambda folder: (
        len(list(folder.glob("records/current/*"))) == len({d.isocalendar()[:2] for d in DAYS})
    ),
    "publish": lambda folder: WarehousePaths(folder).drafts.exists(),
    "report": lambda folder: (WarehousePaths(folder).runs_parquet / "2").exists(),
}


class DamageError(Exception):
    """The warehouse did not come through."""


@dataclass
class CrashSite:
    folder: Path
    orchestrator: Orchestrator
    _before: dict[str, pl.DataFrame] = field(init=False)
    _results: dict[str, pl.DataFrame] = field(init=False)
    _files: dict[int, Counter[str]] = field(init=False)

    def __post_init__(self) -> None:
        """Publish the first night, and see what undisturbed runs after it leave."""
        self.config.write_text(RAILWAY.config(more=SETTINGS))
        RAILWAY.write_days(self.folder / "records", DAYS[:-NEW_DAYS])
        self._run(self.folder / "first")
        shutil.rmtree(WarehousePaths(self.folder / "first").internal)
        self._before = _rows(self.folder / "first", 1)
        RAILWAY.write_days(self.folder / "records", DAYS[-NEW_DAYS:])
        undisturbed = self.copy_to(self.folder / "undisturbed")
        self._files = {self._run(undisturbed): _kinds_of_file(undisturbed) for _ in range(2)}
        self._results = _rows(undisturbed, 2)

    @property
    def config(self) -> Path:
        return self.folder / "railopt.toml"

    def copy_to(self, warehouse: Path) -> Path:
        shutil.rmtree(warehouse, ignore_errors=True)
        return Path(shutil.copytree(self.folder / "first", warehouse))

    def start(self, warehouse: Path, file_limit: int | None = None) -> psutil.Popen:
        """Start the second night. `file_limit` is the most bytes that any file may take."""
        command = job_command(self.config, "--warehouse", str(warehouse), "--as-of", str(DAYS[-1]))
        job = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        if file_limit is not None:
            job.rlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
        return job

    def kill(self, warehouse: Path, phase: str, delay_s: float) -> bool:
        """Kill the second night `delay_s` into a phase. False if it had finished by then."""
        with self.start(warehouse) as job:
            wait_for(job, warehouse, phase)
            workers = job.children()
            time.sleep(delay_s)
            job.kill()
            status = job.wait()
        deadline = time.monotonic() + _ORPHAN_TIMEOUT_S
        while any(map(is_alive, workers)):
            _require(time.monotonic() < deadline, "a worker outlived the job")
            time.sleep(0.02)
        return bool(status)

    def check_recovery(self, warehouse: Path) -> bool:
        """Raise unless all is whole and the next run clears up. True if the broken run had published."""
        _require(_same(_rows(warehouse, 1), self._before), "the earlier run changed")
        second = _rows(warehouse, 2)
        published = second["runs"]["status"].to_list() == ["succeeded"]
        if published:
            _require(_same(second, self._results, _ACCOUNTS), "the broken run is published in part")
        else:
            _require(all(second[name].is_empty() for name in second.keys() - {"runs"}), "rows without a run")
        with open_warehouse(warehouse) as connection:
            repeats = connection.sql(
                "SELECT 1 FROM records GROUP BY service_date, train, station HAVING count(*) > 1"
            )
            _require(not repeats.fetchall(), "a record is there twice")

        run_id = self._run(warehouse)
        _require(_same(_rows(warehouse, run_id), self._results, _ACCOUNTS), "the next run's results differ")
        debris = _kinds_of_file(warehouse) - self._files[run_id]
        _require(not debris, f"debris is left: {sorted(debris)}")
        return published

    def _run(self, warehouse: Path) -> int:
        night = run_night(choose_config(self.config, warehouse), DAYS[-1], self.orchestrator)
        _require(night.exit_status == 0, f"a run failed: {night.errors}")
        return night.run_id


def wait_for(job: psutil.Popen, warehouse: Path, phase: str) -> None:
    while not PHASES[phase](warehouse):
        _require(job.poll() is None or PHASES[phase](warehouse), f"the job ended before {phase}")
        time.sleep(0.002)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _rows(warehouse: Path, run_id: int) -> dict[str, pl.DataFrame]:
    """One run's rows in every table, read as any client would."""
    with duckdb.connect(WarehousePaths(warehouse).database, read_only=True) as connection:
        query = "SELECT * EXCLUDE run_id FROM query_table(?) WHERE run_id = ? ORDER BY ALL"
        return {table: connection.sql(query, params=[table, run_id]).pl() for table in run_tables()}


def _same(left: dict[str, pl.DataFrame], right: dict[str, pl.DataFrame], but: tuple[str, ...] = ()) -> bool:
    return all(left[table].equals(right[table]) for table in right if table not in but)


def _kinds_of_file(warehouse: Path) -> Counter[str]:
    """The files, counted by name with the random parts of names left out."""
    names = (str(path.relative_to(warehouse)) for path in warehouse.rglob("*") if path.is_file())
    return Counter(re.sub(r"(?<=parsed/)[^/]+", "*", name) for name in names)


def _require(condition: bool, damage: str) -> None:
    if not condition:
        raise DamageError(damage)
