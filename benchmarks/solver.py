"""The solver's speed on the networks with known optima, beside its targets, its peers and a release.

python -m benchmarks.solver [PART ...] [--release DIR]

The parts are fractional, steps, cycles, protected, night and large, which all run by default; and day and
the peers flow, highs and cbc, which take minutes. Times are wall time, with CPU time beside them.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from importlib.util import find_spec
from math import isnan
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w

from benchmarks.solver_cases import CASES, load_case, unrolled_day
from benchmarks.solver_peers import PEERS
from railopt.maths.model.distributions import draw_disturbances
from railopt.maths.model.network import DelayLimit
from railopt.maths.optimize.solve import optimize, optimize_options

REPEATS = 5
GB = 1e9
_PEER_TARGETS = {"flow": 1000, "highs": 500, "cbc": 2000}
# Only the public names, so that any release can run it. The first solve loads the compiled code.
_SOLVES = """
import json, sys, time
import railopt

network = railopt.load_network(sys.argv[1])
disturbances_s = railopt.load_disturbances(f"{sys.argv[1]}/disturbances.parquet", network)
for _ in range(int(sys.argv[2])):
    started = time.process_time()
    solution = railopt.optimize_timetable(network, disturbances_s, step_s=0)
    print(json.dumps([solution.solve_s, time.process_time() - started, solution.optimized_mean_delay_s]))
"""


class Timing(NamedTuple):
    seconds: float
    cpu_s: float
    mean_delay_s: float  # NaN if the solver was stopped
    gap: float
    memory_gb: float  # the peak of the whole process


def time_cuts(
    case: str, step_s: int = 0, cycles_times: int = 1, copies: int = 1, protected: bool = False
) -> Timing:
    """The median `solve_s`, with the compiled code loaded."""
    network, disturbances_s = load_case(case, cycles_times, copies)
    optimize(*load_case("small"), step_s=step_s)
    if protected:
        stations = np.unique(network.events.station[network.events.weight > 0]).tolist()
        network = replace(
            network, delay_limits=tuple(DelayLimit(each, network.arrivals_at(each)) for each in stations)
        )
    repeats, started = REPEATS if disturbances_s.size < 1e7 else 1, time.process_time()
    solutions = [optimize(network, disturbances_s, step_s=step_s) for _ in range(repeats)]
    cpu_s, seconds = (time.process_time() - started) / repeats, [each.solve_s for each in solutions]
    first = solutions[0]
    return Timing(
        statistics.median(seconds), cpu_s, first.optimized_mean_delay_s, first.optimality_gap, _peak_gb()
    )


def time_peer(case: str, peer: str) -> Timing:
    seconds, cpu_s, mean_delay_s = PEERS[peer](*load_case(case))
    return Timing(seconds, cpu_s, mean_delay_s, 0, _peak_gb())


def time_day(case: str) -> Timing:
    """All six options on a synthetic day of twelve periods, with 40 days of disturbances."""
    optimize_options(*load_case("small"))
    network, started = unrolled_day(load_case(case)[0], periods=12), time.process_time()
    solutions = optimize_options(network, draw_disturbances(network, 40, seed=1), step_s=6)
    seconds, first = sum(each.solve_s for each in solutions.values()), solutions["least_delay"]
    cpu_s = time.process_time() - started
    return Timing(seconds, cpu_s, first.optimized_mean_delay_s, first.optimality_gap, _peak_gb())


def _peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / GB


@cache
def measure(case: str, title: str, timer: Callable[..., Timing] = time_cuts, **options: int | str) -> Timing:
    """Run in a new process, so that the peak of memory is this solve's own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
        timing = process.submit(timer, case, **options).result()
    more = f"{timing.memory_gb:.2f} GB, mean delay {timing.mean_delay_s:.5f} s, gap {timing.gap:.1e}"
    show(f"{case}, {title}", timing.seconds, timing.cpu_s, more)
    return timing


def run_python(*arguments: object, release: Path | None = None) -> tuple[float, float, str]:
    """The wall time, the CPU time and the output of a process with this railopt, or with the release's."""
    environment = os.environ | {"PYTHONPATH": str(release or Path(__file__).resolve().parents[1])}
    before, command = os.times(), [sys.executable, "-P", *map(str, arguments)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"a run ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    _, _, user_s, system_s, wall_s = np.subtract(os.times(), before)
    return wall_s, user_s + system_s, done.stdout


def show(title: str, seconds: float, cpu_s: float, more: str = "") -> None:
    print(f"{title:<46}{seconds:8.3f} s ({cpu_s:7.3f} s of CPU)  {more}".rstrip(), flush=True)


def verdict(title: str, value: float, *, least: float = 0, most: float | None = None, was: str = "") -> bool:
    """`was` is what release 746731a took on the machine of docs/benchmarks.md, where it is not run again."""
    met = value >= least and (most is None or value <= most)
    target = f"at least {least:,}" if most is None else f"at most {most:,}"
    earlier = f"; recorded for the release: {was}" if was else ""
    print(f"    {title}: {value:,.2f} (target: {target}{earlier}) {'met' if met else 'MISSED'}", flush=True)
    return met


def fractional(release: Path | None) -> Iterator[bool]:
    paper_size, swiss = measure("paper-size", "fractional"), measure("swiss", "fractional")
    yield verdict("times paper-size", swiss.seconds / paper_size.seconds, most=12)
    yield verdict("GB", swiss.memory_gb, most=1)
    if release is None:
        for case, timing, was_s in (("paper-size", paper_size, 0.21), ("swiss", swiss, 1.7)):
            title = f"{case}, times as fast as the release"
            yield verdict(title, was_s / timing.seconds, least=2, was=f"{was_s} s")
        return
    for case, solves in (("paper-size", 3 * REPEATS), ("swiss", REPEATS)):
        medians = []
        for title, source in (("the release", release), ("in the same way", None)):
            lines = run_python("-c", _SOLVES, CASES / case, 1 + solves, release=source)[2].splitlines()
            first, *later = map(json.loads, lines)
            medians.append(np.median(later, axis=0))
            seconds, cpu_s, _ = medians[-1]
            show(f"{case}, {title}", seconds, cpu_s, f"the first solve of a process takes {first[0]:.3f} s")
        speed, _, delay = medians[0] / medians[1]
        yield verdict("times as fast as the release", speed, least=2)
        yield verdict("parts per million from its mean delay", 1e6 * abs(1 - delay), most=100)


def steps(_: Path | None) -> Iterator[bool]:
    free, whole = measure("paper-size", "fractional"), measure("paper-size", "whole minutes", step_s=60)
    yield verdict("times the fractional solve", whole.seconds / free.seconds, most=10)
    yield verdict("seconds", measure("swiss", "whole minutes", step_s=60).seconds, most=30)
    with tempfile.TemporaryDirectory() as folder:
        case = CASES / "paper-size"
        command = ("-m", "railopt", "solve", case, "--disturbances", case / "disturbances.parquet")
        wall_s, cpu_s = np.median([run_python(*command, "--out", folder)[:2] for _ in range(3)], axis=0)
    show("paper-size, `railopt solve` as a whole process", wall_s, cpu_s)
    yield verdict("seconds", wall_s, most=2)


def cycles(_: Path | None) -> Iterator[bool]:
    for case in ("paper-size", "swiss"):
        usual, longer = measure(case, "fractional"), measure(case, "ten times the cycles", cycles_times=10)
        yield verdict("times the time", longer.seconds / usual.seconds, most=6)


def protected(_: Path | None) -> Iterator[bool]:
    free = measure("paper-size", "6 s step", step_s=6)
    fine = measure("paper-size", "6 s step, all protected", step_s=6, protected=True)
    yield verdict("times unprotected", fine.seconds / free.seconds, most=5, was="68, on another corridor")
    coarse = measure("paper-size", "whole minutes, all protected", step_s=60, protected=True)
    yield verdict("gap in per cent", 100 * coarse.gap, most=1, was="5")


def night(release: Path | None) -> Iterator[bool]:
    """The whole job, from an empty warehouse to the report. The release has no other option."""

    def run(title: str, source: Path | None, **settings: str | list[str]) -> float:
        with tempfile.TemporaryDirectory() as folder:
            config, corridor = (
                Path(folder, "railopt.toml"),
                {"name": "swiss", "network": str(CASES / "swiss")},
            )
            config.write_text(tomli_w.dumps({"corridors": [corridor | settings]}))
            wall_s, cpu_s, _ = run_python("-m", "railopt", "run", config, "--no-prefect", release=source)
        show(f"swiss as a nightly corridor, {title}", wall_s, cpu_s)
        return wall_s

    if release:
        run("the release", release)
    seconds = min(run("least_delay", None, aim="least_delay", options=["least_delay"]) for _ in range(2))
    yield verdict("seconds, the quicker of two", seconds, most=10, was="" if release else "50")


def large(_: Path | None) -> Iterator[bool]:
    one, ten = measure("swiss", "fractional"), measure("swiss", "ten connected copies", copies=10)
    yield verdict("times one copy", ten.seconds / one.seconds, most=15, was="43")
    yield verdict("GB", ten.memory_gb, most=4)


def day(_: Path | None) -> Iterator[bool]:
    yield verdict("GB", measure("swiss", "a day, six options", time_day).memory_gb, most=4)


def peer(name: str, _: Path | None) -> Iterator[bool]:
    if name == "flow" and not find_spec("ortools"):
        raise SystemExit("the peer flow needs OR-Tools: pip install --no-deps ortools")
    own, full = measure("paper-size", "fractional"), measure("paper-size", f"by {name}", time_peer, peer=name)
    if isnan(full.mean_delay_s):
        print("    stopped unfinished, so the ratio is a lower limit")
    else:
        apart = abs(1 - full.mean_delay_s / own.mean_delay_s)
        yield verdict("parts per million from the cuts", 1e6 * apart, most=100)
    yield verdict("times as long as the cuts", full.seconds / own.seconds, least=_PEER_TARGETS[name])


def main() -> int:
    parts: dict[str, Callable[[Path | None], Iterator[bool]]]
    parts = {part.__name__: part for part in (fractional, steps, cycles, protected, night, large)}
    usual = list(parts)
    parts |= {"day": day} | {name: partial(peer, name) for name in PEERS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=usual, metavar="PART")
    parser.add_argument("--release", type=Path, metavar="DIR", help="holds a release's package `railopt`")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(parts)}")
    if (release := arguments.release) and not (release / "railopt").is_dir():
        parser.error(f"{release} has no folder railopt")
    if not CASES.is_dir():
        raise SystemExit(f"needs the networks with known optima in {CASES}")
    met = [each for name in arguments.parts for each in parts[name](release and release.resolve())]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
