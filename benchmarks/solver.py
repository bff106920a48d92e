"""The solver's speed on the networks with known optima, beside its peers and an earlier release.

python -m benchmarks.solver [--skip cbc highs flow large] [--release COMMAND]
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
from math import isnan
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.solver_cases import CASES, load_case, unrolled_day
from benchmarks.solver_peers import PEERS
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import DelayLimit
from railopt.maths.optimize.solve import optimize, optimize_options

REPEATS = 5
GB = 1e9


class Timing(NamedTuple):
    seconds: float
    mean_delay_s: float  # NaN if the solver was stopped
    gap: float
    memory_gb: float  # the peak of the whole process


def time_cuts(
    case: str, step_s: int = 0, cycles_times: int = 1, copies: int = 1, protected: bool = False
) -> Timing:
    """The median `solve_s`, with the compiled code loaded."""
    optimize(*load_case("small"), step_s=step_s)
    network, disturbances_s = load_case(case, cycles_times, copies)
    if protected:
        stations = np.unique(network.events.station[network.events.weight > 0]).tolist()
        network = replace(
            network, delay_limits=tuple(DelayLimit(each, network.arrivals_at(each)) for each in stations)
        )
    solutions = [
        optimize(network, disturbances_s, step_s=step_s) for _ in range(REPEATS if copies == 1 else 1)
    ]
    seconds = statistics.median(solution.solve_s for solution in solutions)
    return Timing(seconds, solutions[0].optimized_mean_delay_s, solutions[0].optimality_gap, _peak_gb())


def time_peer(case: str, peer: str) -> Timing:
    return Timing(*PEERS[peer](*load_case(case)), 0, _peak_gb())


def time_day(case: str) -> Timing:
    """All six options on a synthetic day of twelve periods, with 40 days of disturbances."""
    optimize_options(*load_case("small"))
    network = unrolled_day(load_case(case)[0], periods=12)
    solutions = optimize_options(network, draw_disturbances(network, 40, seed=1), step_s=6)
    seconds, first = sum(each.solve_s for each in solutions.values()), solutions["least_delay"]
    return Timing(seconds, first.optimized_mean_delay_s, first.optimality_gap, _peak_gb())


def time_command(case: str, *options: str, program: str | None = None) -> tuple[float, float]:
    """The median time of `railopt solve` as a whole process after a first one, and of its `solve_s`."""
    with tempfile.TemporaryDirectory() as folder:
        disturbances = CASES / case / "disturbances.parquet"
        start = [program] if program else [sys.executable, "-m", "railopt"]
        command = [*start, "solve", CASES / case, "--disturbances", disturbances, *options]
        process_s, solve_s = [], []
        for _ in range(1 + REPEATS):
            started = time.perf_counter()
            subprocess.run([*map(str, command), "--out", folder], check=True, capture_output=True)
            process_s.append(time.perf_counter() - started)
            solve_s.append(json.loads(Path(folder, "summary.json").read_text())["solve_s"])
    return statistics.median(process_s[1:]), statistics.median(solve_s[1:])


def _peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / GB


def measure(title: str, timer: Callable[..., Timing], case: str, **options: int | str) -> Timing:
    """Run in a new process, so that the peak of memory is this solve's own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
        timing = process.submit(timer, case, **options).result()
    print(
        f"{case + ', ' + title:<44}{timing.seconds:9.3f} s{timing.memory_gb:6.2f} GB   "
        f"mean delay {timing.mean_delay_s:.5f} s, gap {timing.gap:.1e}",
        flush=True,
    )
    return timing


def verdict(title: str, value: float, *, least: float = 0, most: float | None = None) -> bool:
    met = value >= least and (most is None or value <= most)
    target = f"at least {least:,}" if most is None else f"at most {most:,}"
    print(f"    {title}: {value:,.2f} (target: {target}) {'met' if met else 'MISSED'}", flush=True)
    return met


def paper_size_targets(fractional: Timing, skipped: list[str]) -> list[bool]:
    whole = measure("whole minutes", time_cuts, "paper-size", step_s=60)
    met = [verdict("times the fractional solve", whole.seconds / fractional.seconds, most=10)]
    longer = measure("ten times the cycles", time_cuts, "paper-size", cycles_times=10)
    met.append(verdict("times the time", longer.seconds / fractional.seconds, most=6))
    process_s, solve_s = time_command("paper-size")
    print(f"paper-size, a second `railopt solve` in whole minutes, with a solve_s of {solve_s:.3f} s")
    met.append(verdict("seconds as a whole process", process_s, most=2))
    for peer, least in (("highs", 500), ("cbc", 2000), ("flow", 1000)):
        if peer == "flow" and not find_spec("ortools"):
            print("paper-size as a minimum-cost flow: not run, as OR-Tools is not installed")
        elif peer not in skipped:
            full = measure(f"full LP by {peer}", time_peer, "paper-size", peer=peer)
            if isnan(full.mean_delay_s):
                print("    stopped unfinished, so the ratio is a lower limit")
            else:
                apart = abs(1 - full.mean_delay_s / fractional.mean_delay_s)
                met.append(verdict("parts per million from the cuts", 1e6 * apart, most=100))
            met.append(verdict("times as long as the cuts", full.seconds / fractional.seconds, least=least))
    return met


def protected_targets() -> list[bool]:
    free = measure("6 s step", time_cuts, "paper-size", step_s=6)
    fine = measure("6 s step, all protected", time_cuts, "paper-size", step_s=6, protected=True)
    met = [verdict("times unprotected", fine.seconds / free.seconds, most=5)]
    coarse = measure("whole minutes, all protected", time_cuts, "paper-size", step_s=60, protected=True)
    return [*met, verdict("gap in per cent", 100 * coarse.gap, most=1)]


def release_targets(release: str) -> list[bool]:
    met = []
    for case in ("paper-size", "swiss"):
        before_s, now_s = (time_command(case, "--step-s", "0", program=each)[1] for each in (release, None))
        met.append(verdict(f"{case}, times as fast as the release", before_s / now_s, least=2))
    return met


def swiss_targets(paper_size: Timing, skipped: list[str]) -> list[bool]:
    fractional = measure("fractional", time_cuts, "swiss")
    met = [verdict("times paper-size", fractional.seconds / paper_size.seconds, most=12)]
    met.append(verdict("GB", fractional.memory_gb, most=1))
    whole = measure("whole minutes", time_cuts, "swiss", step_s=60)
    met.append(verdict("seconds", whole.seconds, most=30))
    longer = measure("ten times the cycles", time_cuts, "swiss", cycles_times=10)
    met.append(verdict("times the time", longer.seconds / fractional.seconds, most=6))
    if "large" not in skipped:
        measure("a day, six options", time_day, "swiss")
        large = measure("ten connected copies", time_cuts, "swiss", copies=10)
        met += [
            verdict("times one copy", large.seconds / fractional.seconds, most=15),
            verdict("GB", large.memory_gb, most=4),
        ]
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--skip", nargs="+", default=[], choices=(*PEERS, "large"), help="each of these takes minutes"
    )
    parser.add_argument("--release", metavar="COMMAND", help="the `railopt` command of release 0.1.0")
    arguments = parser.parse_args()
    if not CASES.is_dir():
        raise SystemExit(f"needs the networks with known optima in {CASES}")
    paper_size = measure("fractional", time_cuts, "paper-size")
    met = [*paper_size_targets(paper_size, arguments.skip), *protected_targets()]
    met += swiss_targets(paper_size, arguments.skip)
    met += release_targets(arguments.release) if arguments.release else []
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
