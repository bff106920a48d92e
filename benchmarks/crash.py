"""Kills the job at many moments, and fills its disk, and checks each time that nothing is lost.

python -m benchmarks.crash [--kills N] [--fills N]

The full disk is a small tmpfs where one can be mounted, which takes root, and else a limit on file size.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.crash_site import PHASES, CrashSite, DamageError, wait_for
from railopt.job.orchestrator import STUDY, LocalOrchestrator
from railopt.job.pool import WorkerPool

LEAST_ROOM, MOST_ROOM = 4096, 24 * 2**20


def phase_lengths_s(site: CrashSite, warehouse: Path) -> dict[str, float]:
    with site.start(site.copy_to(warehouse)) as job:
        moments = []
        for phase in PHASES:
            wait_for(job, warehouse, phase)
            moments.append(time.perf_counter())
        job.wait()
    return dict(zip(PHASES, np.diff([*moments, time.perf_counter()]).tolist(), strict=True))


def kill_often(site: CrashSite, kills: int) -> Iterator[str]:
    """Each phase gets the same share of the moments, since those that write are the short ones."""
    warehouse = site.folder / "killed"
    phases = list(phase_lengths_s(site, warehouse).items())
    for moment in np.linspace(0, len(phases), kills, endpoint=False):
        phase, length_s = phases[int(moment)]
        delay_s = moment % 1 * length_s
        while not site.kill(site.copy_to(warehouse), phase, delay_s):
            delay_s *= 0.8  # This run was quicker, and had finished.
        yield f"killed from {phase} on: {recovery(site, warehouse)}"


def fill_often(site: CrashSite, fills: int) -> Iterator[str]:
    with small_disk(site.folder / "disk") as mounted:
        print("Full disk:", "tmpfs" if mounted else "limit on file size")
        warehouse, ballast = site.folder / "disk" / "warehouse", site.folder / "disk" / "ballast"
        for room in np.geomspace(LEAST_ROOM, MOST_ROOM, fills).astype(int).tolist():
            site.copy_to(warehouse)
            if mounted:
                ballast.write_bytes(bytes(shutil.disk_usage(warehouse).free - room))
            with site.start(warehouse, None if mounted else room) as job:
                message = job.communicate()[1]
            ballast.unlink(missing_ok=True)
            if job.returncode == 0:
                yield "there was room enough"
            elif job.returncode != 1 or "Traceback" in message or "disk is full" not in message:
                yield f"DAMAGE: with {room} bytes, status {job.returncode} and {message!r}"
            else:
                yield f"disk full during {_phase_reached(warehouse, message)}: {recovery(site, warehouse)}"


def recovery(site: CrashSite, warehouse: Path) -> str:
    try:
        return "whole, and published" if site.check_recovery(warehouse) else "whole, not published"
    except DamageError as error:
        return f"DAMAGE: {error}"


@contextmanager
def small_disk(folder: Path) -> Iterator[bool]:
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=96m", "tmpfs", str(folder)]
    mounted = subprocess.run(mount, capture_output=True, check=False).returncode == 0
    try:
        yield mounted
    finally:
        if mounted:
            subprocess.run(["umount", str(folder)], check=True)


def _phase_reached(warehouse: Path, message: str) -> str:
    if "its report is not" in message:
        return "report"
    return "publish" if PHASES["study"](warehouse) else "ingest"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100, metavar="N")
    parser.add_argument("--fills", type=int, default=30, metavar="N")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, WorkerPool(STUDY) as pool:
        site = CrashSite(Path(scratch), LocalOrchestrator(pool, slots=1, timeout_s=600))
        tally = Counter([*kill_often(site, arguments.kills), *fill_often(site, arguments.fills)])
    for outcome, count in tally.items():
        print(f"{count:4} {outcome}")
    return int(any("DAMAGE" in outcome for outcome in tally))


if __name__ == "__main__":
    raise SystemExit(main())
