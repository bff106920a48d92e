"""Whether the tests notice a small slip in the evidence, the verdict or the planner's rules.

python -m benchmarks.mutation [--mutants N] [--seed N] [--only NUMBER ...]

It needs `pip install -e .[mutation]`. Cosmic Ray makes the mutants. Each is tested in a copy of the package,
so the working tree stays as it is.
"""

import argparse
import difflib
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

ROOT = Path(__file__).resolve().parents[1]
TARGET = 0.9
# The sources, and the packages of their tests.
SOURCES = {
    "evidence/*.py": ("evidence", "advice"),
    "advice/*.py": ("advice", "evidence"),
    "problem/memory.py": ("advice",),
    "problem/rules.py": ("problem",),
    "problem/budgets.py": ("problem",),
    "problem/links.py": ("problem",),
}
# These fit a whole railway, so they go last.
SLOW_TESTS = ("test_backtest.py", "test_propose.py")
# Slips that a person might make. Most of Cosmic Ray's others, such as `+` to `<<`, fail at once.
OPERATORS = (
    *(
        f"ReplaceBinaryOperator_{pair}"
        for pair in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "BitAnd_BitOr")
    ),
    *(
        f"ReplaceComparisonOperator_{pair}"
        for pair in ("Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt", "Lt_Gt", "Gt_Lt", "Eq_NotEq", "NotEq_Eq")
    ),
    *(f"ReplaceUnaryOperator_Delete_{operator}" for operator in ("Not", "Invert", "USub")),
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
    "ReplaceTrueWithFalse",
    "NumberReplacer",
    "ZeroIterationForLoop",
)


class Mutant(NamedTuple):
    path: Path
    operator: str
    occurrence: int
    tests: tuple[str, ...]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mutants", type=int, default=100, metavar="N")
    parser.add_argument("--seed", type=int, default=1, metavar="N")
    parser.add_argument("--only", type=int, nargs="+", metavar="NUMBER", help="try these survivors again")
    arguments = parser.parse_args()
    mutants = dict(enumerate(random.Random(arguments.seed).sample(list(_all_mutants()), arguments.mutants)))
    mutants = {number: mutants[number] for number in arguments.only or mutants}
    workers, copies = min(os.cpu_count() or 1, 8), SimpleQueue[Path]()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(workers) as pool:
        made = [_copied_project(Path(scratch, str(number))) for number in range(workers)]
        started = time.monotonic()
        files = _test_files(made[0], tuple(dict.fromkeys(sum(SOURCES.values(), ()))))
        shares = [files[number::workers] for number in range(workers)]
        if not all(pool.map(_tests_pass, made, shares)):
            sys.exit("The tests fail with no mutant. Run pytest on tests/night to see why.")
        timeout_s = 2 * workers * (time.monotonic() - started)
        for copy in made:
            copies.put(copy)

        def is_caught(number: int) -> bool:
            copy = copies.get()
            try:
                return _is_caught(copy, number, mutants[number], timeout_s)
            finally:
                copies.put(copy)

        caught = sum(pool.map(is_caught, mutants))
    print(f"Caught {caught} of {len(mutants)} mutants; the target is {TARGET:.0%}.")
    return 0 if caught >= TARGET * len(mutants) else 1


def _all_mutants() -> Iterator[Mutant]:
    for pattern, tests in SOURCES.items():
        for path in sorted(ROOT.glob(f"railopt/night/{pattern}")):
            nodes = list(ast_nodes(get_ast(path.read_text(encoding="utf-8"))))
            for name in OPERATORS:
                operator = get_operator(f"core/{name}")()
                count = sum(1 for node in nodes for _ in operator.mutation_positions(node))
                # A number has two mutants, one more and one less. The first stands for both.
                for occurrence in range(0, count, 2 if name == "NumberReplacer" else 1):
                    yield Mutant(path.relative_to(ROOT), name, occurrence, tests)


def _copied_project(scratch: Path) -> Path:
    copy = scratch / "project"
    for folder in ("railopt", "tests", "benchmarks"):
        shutil.copytree(ROOT / folder, copy / folder)
    for folder in ("sql", "data", "flows"):
        shutil.copytree(ROOT / folder, copy / "railopt" / folder)
    shutil.copy(ROOT / "pyproject.toml", copy)
    return copy


def _is_caught(copy: Path, number: int, mutant: Mutant, timeout_s: float) -> bool:
    path = copy / mutant.path
    original = path.read_text(encoding="utf-8")
    mutated = mutate_code(original, get_operator(f"core/{mutant.operator}")(), mutant.occurrence)
    _write(path, mutated)
    files = sorted(_test_files(copy, mutant.tests), key=lambda file: file.stem != f"test_{path.stem}")
    survived = _tests_pass(copy, files, timeout_s)
    _write(path, original)
    if survived:
        changes = list(difflib.unified_diff(original.splitlines(), mutated.splitlines(), n=0, lineterm=""))
        print(f"Mutant {number} survived in {mutant.path}", *changes[2:], sep="\n", flush=True)
    return not survived


def _write(path: Path, source: str) -> None:
    """Python would reuse its cached code for a file of the same size and second."""
    path.write_text(source, encoding="utf-8")
    for cached in path.parent.glob(f"__pycache__/{path.stem}.*.pyc"):
        cached.unlink()


def _test_files(copy: Path, packages: tuple[str, ...]) -> list[Path]:
    files = [file for package in packages for file in sorted(copy.glob(f"tests/night/{package}/test_*.py"))]
    return [file.relative_to(copy) for file in sorted(files, key=lambda file: file.name in SLOW_TESTS)]


def _tests_pass(copy: Path, files: list[Path], timeout_s: float | None = None) -> bool:
    """A mutant that hangs them is caught."""
    command = [sys.executable, "-m", "pytest", "-x", "-q", "-k", "not number_of_threads", *map(str, files)]
    environment = os.environ | {"PYTHONPATH": str(copy)}
    try:
        finished = subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=timeout_s)
    except subprocess.TimeoutExpired:
        return False
    return finished.returncode == 0


if __name__ == "__main__":
    raise SystemExit(main())
