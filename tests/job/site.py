"""A small synthetic railway on disk, and ways to look at its warehouse."""

import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.national_data import LAST_DAY, Railway, last_days
from railopt.job.choice import choose_config
from railopt.job.nightly import run_night
from railopt.warehouse.reader import open_warehouse

TIMETABLE = "SELECT corridor, direction, event_id, optimized_s FROM latest_timetable ORDER BY ALL"


@dataclass
class Site:
    folder: Path
    corridors: int = 1

    def __post_init__(self):
        self.railway = Railway(corridors=self.corridors, stations=5, hours=14)
        self.railway.write_days(self.folder / "records", last_days(10))
        self.config = self.folder / "railopt.toml"
        self.warehouse = self.folder / "warehouse"
        self.configure()

    def configure(self, job="workers = 1"):
        self.config.write_text(
            self.railway.config(more=f"[defaults]\ncycles = 40\noptions = 'least_delay'\n[job]\n{job}\n")
        )

    def edit(self, old, new):
        assert old in self.config.read_text()
        self.config.write_text(self.config.read_text().replace(old, new))

    def make_infeasible(self):
        """The last corridor's trains must lose more supplement than their fixed times allow."""
        rules = "max_shift_s = 0\n[[corridors.budgets]]\ntotal_s = 0\n"
        self.config.write_text(self.config.read_text() + rules)

    def run(self, orchestrator, as_of=LAST_DAY):
        return run_night(choose_config(self.config, None), as_of, orchestrator)

    def sql(self, query):
        with open_warehouse(self.warehouse) as connection:
            return connection.sql(query).fetchall()


def eventually(look, timeout_s=120):
    """The first true answer of `look`."""
    deadline = time.monotonic() + timeout_s
    while not (answer := look()):
        assert time.monotonic() < deadline, f"still not so after {timeout_s} s"
        time.sleep(0.1)
    return answer
