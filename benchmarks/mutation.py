"""Whether the tests notice a small slip in the evidence, the verdict or the planner's rules.

python -m benchmarks.mutation [--mutants N] [--seed N]      needs `pip install -e .[mutation]`

Cosmic Ray makes the mutants. Each is tested in a copy of the package, so the working tree stays as it is.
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
from pathlib import Path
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
    arguments = parser.parse_args()
    mutants = random.Random(arguments.seed).sample(list(_all_mutants()), arguments.mutants)
    with tempfile.TemporaryDirectory() as scratch:
        copy = _copied_project(Path(scratch))
        started = time.monotonic()
        if not _tests_pass(copy, tuple(dict.fromkeys(sum(SOURCES.values(), ()))), None):
            sys.exit("The tests fail with no mutant. Run pytest on tests/night to see why.")
        timeout_s = 5 * (time.monotonic() - started)
        caught = sum(_is_caught(copy, mutant, timeout_s) for mutant in mutants)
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


def _is_caught(copy: Path, mutant: Mutant, timeout_s: float) -> bool:
    path = copy / mutant.path
    original = path.read_text(encoding="utf-8")
    mutated = mutate_code(original, get_operator(f"core/{mutant.operator}")(), mutant.occurrence)
    _write(path, mutated)
    survived = _tests_pass(copy, mutant.tests, timeout_s)
    _write(path, original)
    if survived:
        changes = list(difflib.unified_diff(original.splitlines(), mutated.splitlines(), n=0, lineterm=""))
        print(f"Survived in {mutant.path}", *changes[2:], sep="\n", flush=True)
    return not survived


def _write(path: Path, source: str) -> None:
    """Python would reuse its cached code for a file of the same size and second."""
    path.write_text(source, encoding="utf-8")
    for cached in path.parent.glob(f"__pycache__/{path.stem}.*.pyc"):
        cached.unlink()


def _tests_pass(copy: Path, packages: tuple[str, ...], timeout_s: float | None) -> bool:
    """A mutant that hangs them is caught."""
    files = [file for package in packages for file in sorted(copy.glob(f"tests/night/{package}/test_*.py"))]
    command = [sys.executable, "-m", "pytest", "-x", "-q", "-k", "not number_of_threads"]
    command += map(str, sorted(files, key=lambda file: file.name in SLOW_TESTS))
    environment = os.environ | {"PYTHONPATH": str(copy)}
    try:
        finished = subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=timeout_s)
    except subprocess.TimeoutExpired:
        return False
    return finished.returncode == 0


if __name__ == "__main__":
    raise SystemExit(main())
