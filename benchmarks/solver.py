"""The solver's speed on the networks with known optima, beside the full LP in CBC and in HiGHS.

python -m benchmarks.solver [--skip cbc highs large]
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
from math import isnan, nan
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import highspy
import mip

from benchmarks.solver_cases import CASES, load_case
from railopt.maths.optimize import cbc
from railopt.maths.optimize.extensive import FullModel, full_model
from railopt.maths.optimize.options import Aims, Objective
from railopt.maths.optimize.solve import optimize
from railopt.maths.simulate.propagate import Simulation

REPEATS = 5
FULL_LP_LIMIT_S = 600.0
GB = 1e9


class Timing(NamedTuple):
    seconds: float
    mean_delay_s: float  # NaN if the solver was stopped
    gap: float
    memory_gb: float  # the peak of the whole process


def time_cuts(case: str, step_s: int = 0, cycles_times: int = 1, copies: int = 1) -> Timing:
    """The median `solve_s`, with the compiled code loaded."""
    optimize(*load_case("small"), step_s=step_s)
    network, disturbances_s = load_case(case, cycles_times, copies)
    solutions = [
        optimize(network, disturbances_s, step_s=step_s) for _ in range(REPEATS if copies == 1 else 1)
    ]
    seconds = statistics.median(solution.solve_s for solution in solutions)
    return Timing(seconds, solutions[0].optimized_mean_delay_s, solutions[0].optimality_gap, _peak_gb())


def time_cbc(case: str) -> Timing:
    """The solve alone, without building the model."""
    model = _full_lp(case).model
    started = time.perf_counter()
    solved = cbc.run(model, relax=True, seconds=FULL_LP_LIMIT_S) == mip.OptimizationStatus.OPTIMAL
    return Timing(time.perf_counter() - started, model.objective_value if solved else nan, 0, _peak_gb())


def time_highs(case: str) -> Timing:
    """The interior point solve alone, without the crossover to a vertex."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "ipm")
    highs.setOptionValue("run_crossover", "off")
    highs.setOptionValue("time_limit", FULL_LP_LIMIT_S)
    with tempfile.TemporaryDirectory() as folder:
        _full_lp(case).model.write(f"{folder}/full.mps")  # The LP format would round the costs.
        highs.readModel(str(next(Path(folder).iterdir())))
    started = time.perf_counter()
    highs.run()
    solved = highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit
    return Timing(time.perf_counter() - started, highs.getObjectiveValue() if solved else nan, 0, _peak_gb())


def time_command(case: str) -> tuple[float, float]:
    """The median time of `railopt solve` as a whole process after a first one, and of its `solve_s`."""
    with tempfile.TemporaryDirectory() as folder:
        disturbances = CASES / case / "disturbances.parquet"
        command = [sys.executable, "-m", "railopt", "solve", CASES / case, "--disturbances", disturbances]
        process_s, solve_s = [], []
        for _ in range(1 + REPEATS):
            started = time.perf_counter()
            subprocess.run([*map(str, command), "--out", folder], check=True, capture_output=True)
            process_s.append(time.perf_counter() - started)
            solve_s.append(json.loads(Path(folder, "summary.json").read_text())["solve_s"])
    return statistics.median(process_s[1:]), statistics.median(solve_s[1:])


def _full_lp(case: str) -> FullModel:
    network, disturbances_s = load_case(case)
    return full_model(
        network,
        disturbances_s,
        Objective.of(Simulation(network, disturbances_s), "least_delay", Aims(response=0)),
        step_s=0,
    )


def _peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / GB


def measure(title: str, timer: Callable[..., Timing], case: str, **options: int) -> Timing:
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
    for solver, title, timer, least in (("highs", "HiGHS", time_highs, 500), ("cbc", "CBC", time_cbc, 2000)):
        if solver not in skipped:
            full = measure(f"full LP in {title}", timer, "paper-size")
            if isnan(full.mean_delay_s):
                print("    stopped unfinished, so the ratio is a lower limit")
            else:
                apart = abs(1 - full.mean_delay_s / fractional.mean_delay_s)
                met.append(verdict("parts per million from the cuts", 1e6 * apart, most=100))
            met.append(verdict("times as long as the cuts", full.seconds / fractional.seconds, least=least))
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
        large = measure("ten connected copies", time_cuts, "swiss", copies=10)
        met += [verdict("seconds", large.seconds, most=300), verdict("GB", large.memory_gb, most=4)]
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--skip", nargs="+", default=[], choices=("cbc", "highs", "large"), help="each of these takes minutes"
    )
    skipped = parser.parse_args().skip
    if not CASES.is_dir():
        raise SystemExit(f"needs the networks with known optima in {CASES}")
    paper_size = measure("fractional", time_cuts, "paper-size")
    return 0 if all([*paper_size_targets(paper_size, skipped), *swiss_targets(paper_size, skipped)]) else 1


if __name__ == "__main__":
    raise SystemExit(main())
