"""Runs `railopt run --no-prefect` and measures the whole tree of its processes."""

import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

GB = 1e9
_SAMPLE_S = 0.05


@dataclass(frozen=True)
class Usage:
    """Memory is the resident sizes of all the processes, summed, at the highest of 20 samples a second."""

    wall_s: float
    cpu_s: float
    memory_gb: float
    output: str

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s ({self.cpu_s:.1f} s of CPU), {self.memory_gb:.2f} GB"


def job_command(config: Path, *options: str) -> list[str]:
    return [sys.executable, "-m", "railopt", "run", str(config), "--no-prefect", *options]


def measure_job(config: Path, *options: str) -> Usage:
    started, cpu_before_s, peak = time.perf_counter(), _children_cpu_s(), 0
    with tempfile.TemporaryFile("w+") as output:
        job = psutil.Popen(job_command(config, *options), stdout=output, stderr=subprocess.STDOUT)
        while job.poll() is None:
            peak = max(peak, _resident_bytes(job))
            time.sleep(_SAMPLE_S)
        output.seek(0)
        usage = Usage(
            time.perf_counter() - started, _children_cpu_s() - cpu_before_s, peak / GB, output.read()
        )
    if job.returncode:
        raise SystemExit(f"railopt run ended with status {job.returncode}:\n{usage.output}")
    return usage


def within(name: str, value: float, target: float, unit: str) -> bool:
    print(f"{name}: {value:.2f}{unit}, target {target:g}{unit}: {'met' if value <= target else 'MISSED'}")
    return value <= target


def _resident_bytes(parent: psutil.Process) -> int:
    total = 0
    with suppress(psutil.NoSuchProcess):
        own_command = parent.cmdline()
        total += parent.memory_info().rss
        for child in parent.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                # Until it has loaded its own program, a new child shows its parent's memory.
                total += child.memory_info().rss if child.cmdline() != own_command else 0
    return total


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
