"""Whether the tests notice a small slip in the evidence, the verdict or the planner's rules.

python -m benchmarks.mutation [--mutants N] [--seed N] [--only NUMBER ...] [--workers N]

It needs `pip install -e .[mutation]`. Cosmic Ray makes the mutants. One traced run finds the tests that reach
each line, and a mutant meets only those. It is imported in place of its file, so the working tree stays as
it is, and a process that a test starts never sees it.
"""

import argparse
import ast
import difflib
import multiprocessing
import os
import random
import signal
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from functools import cache
from importlib.machinery import SourceFileLoader
from io import StringIO
from multiprocessing.connection import Connection
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NamedTuple

import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

ROOT = Path(__file__).resolve().parents[1]
TARGET = 0.9
SOURCES = [
    path
    for pattern in (
        "evidence/*",
        "advice/*",
        *(f"problem/{name}" for name in ("memory", "rules", "budgets", "links")),
    )
    for path in sorted(ROOT.glob(f"railopt/night/{pattern}.py"))
]
TESTS = [f"tests/night/{package}" for package in ("evidence", "advice", "problem", "drafts")]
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
# Imported once, by the process that all others are forked from. None of them may start a pool of threads.
LIBRARIES = [
    "cosmic_ray.mutating",
    "cosmic_ray.plugins",
    "duckdb",
    "hypothesis",
    "polars",
    "pyarrow",
    "pydantic.main",
    "pytest",
    "railopt.maths.optimize.solve",
    "scipy.ndimage",
    "scipy.stats",
    "xdist.scheduler",
]
QUICK_S = 0.3

Line = tuple[Path, int]


class Mutant(NamedTuple):
    path: Path
    operator: str
    occurrence: int
    line: int

    def source(self) -> str:
        original = self.path.read_text(encoding="utf-8")
        return str(mutate_code(original, get_operator(f"core/{self.operator}")(), self.occurrence))

    def __str__(self) -> str:
        original = self.path.read_text(encoding="utf-8")
        changes = difflib.unified_diff(original.splitlines(), self.source().splitlines(), n=0, lineterm="")
        return "\n".join([f"{self.path.relative_to(ROOT)}:{self.line}", *list(changes)[3:]])


class Traced(NamedTuple):
    """One test."""

    name: str
    cpu_s: float
    lines: set[Line]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mutants", type=int, default=100, metavar="N")
    parser.add_argument("--seed", type=int, default=1, metavar="N")
    parser.add_argument("--only", type=int, nargs="+", metavar="NUMBER", help="try these survivors again")
    parser.add_argument("--workers", type=int, default=min(os.cpu_count() or 1, 8), metavar="N")
    arguments = parser.parse_args()
    population = list(_all_mutants())
    mutants = dict(enumerate(random.Random(arguments.seed).sample(population, arguments.mutants)))
    mutants = {number: mutants[number] for number in arguments.only or mutants}
    os.chdir(ROOT)
    multiprocessing.set_forkserver_preload(LIBRARIES)
    traced, traced_s = _forked(_trace)
    if not traced:
        sys.exit("The tests fail with no mutant.")

    def is_caught(number: int) -> tuple[bool, float]:
        mutant = mutants[number]
        tests = _reaching(mutant, traced)
        failure, cpu_s = _forked(_first_failure, mutant.path, mutant.source(), tests)
        if failure:
            print(f"Mutant {number} in {mutant.path.name}:{mutant.line} fails {failure}", flush=True)
        else:
            print(f"Mutant {number} SURVIVES {len(tests)} tests in {mutant}", flush=True)
        return bool(failure), cpu_s

    with ThreadPoolExecutor(arguments.workers) as pool:
        caught, cpu_s = map(sum, zip(*pool.map(is_caught, mutants), strict=True))
    print(f"Caught {caught} of {len(mutants)} mutants; the target is {TARGET:.0%}.")
    print(f"They were drawn from {len(population)}, and took {(traced_s + cpu_s) / 60:.1f} CPU-minutes.")
    return 0 if caught >= TARGET * len(mutants) else 1


def _all_mutants() -> Iterator[Mutant]:
    for path in SOURCES:
        nodes = list(ast_nodes(get_ast(path.read_text(encoding="utf-8"))))
        for name in OPERATORS:
            operator = get_operator(f"core/{name}")()
            lines = [start[0] for node in nodes for start, _ in operator.mutation_positions(node)]
            # A number has two mutants, one more and one less. The first stands for both.
            for occurrence in range(0, len(lines), 2 if name == "NumberReplacer" else 1):
                yield Mutant(path, name, occurrence, lines[occurrence])


def _reaching(mutant: Mutant, traced: Sequence[Traced]) -> list[Traced]:
    """A test that runs none of the lines may still look at what a module holds."""
    lines, on_import = (
        _lines_of(mutant.path, mutant.line),
        not _in_function(_around(mutant.path, mutant.line)),
    )
    return [test for test in traced if test.lines & lines or (on_import and not test.lines)]


def _around(path: Path, line: int) -> list[ast.stmt]:
    """The statements that hold a line, the outermost first."""
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return [
        node for node in nodes if isinstance(node, ast.stmt) and node.lineno <= line <= (node.end_lineno or 0)
    ]


def _in_function(around: Sequence[ast.stmt]) -> bool:
    return any(isinstance(node, ast.FunctionDef) for node in around)


@cache
def _lines_of(path: Path, line: int) -> set[Line]:
    """Those of its statement. What runs on import has its effect where its name is used, or else anywhere."""
    around = _around(path, line)
    if _in_function(around):
        return {(path, each) for each in range(around[-1].lineno, (around[-1].end_lineno or 0) + 1)}
    if not around or not isinstance(around[0], ast.Assign):
        return {(path, each) for each in range(1, path.read_bytes().count(b"\n") + 1)}
    names = {node.id for node in ast.walk(around[0].targets[0]) if isinstance(node, ast.Name)}
    return {
        each
        for other in SOURCES
        for node in ast.walk(ast.parse(other.read_text(encoding="utf-8")))
        if isinstance(node, ast.Name) and node.id in names and isinstance(node.ctx, ast.Load)
        for each in _lines_of(other, node.lineno)
    }


def _forked(task: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    """Its result in a process of its own, and the CPU time. A process that dies is an error, not a catch."""
    context = multiprocessing.get_context("forkserver")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_answer, args=(sender, task, arguments))
    process.start()
    sender.close()
    answer: tuple[Any, float] = receiver.recv()
    process.kill()  # A mutant may have left a thread that never ends.
    process.join()
    return answer


def _answer(sender: Connection, task: Callable[..., Any], arguments: tuple[object, ...]) -> None:
    sys.dont_write_bytecode = False  # Each process would compile the whole package again.
    result = task(*arguments)
    sys.stdout.flush()
    sender.send((result, sum(os.times()[:4])))


def _pytest(arguments: Sequence[str], plugin: object) -> int:
    options = "-x", "-qq", "--assert=plain", "-p", "no:cacheprovider"
    return pytest.main([*options, *arguments], [plugin])


def _trace() -> list[Traced]:
    """Empty if a test fails."""
    tracer = _Tracer()
    return [] if _pytest([*TESTS, "-k", "not number_of_threads"], tracer) else tracer.tests


class _Tracer:
    """A fixture's lines count for every test that uses it, and so does the time that it takes."""

    def __init__(self) -> None:
        self.tests: list[Traced] = []
        self._paths = {str(path): path for path in SOURCES}
        self._fixtures: dict[str, Traced] = {}

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef: pytest.FixtureDef[object]) -> Generator[None, object, object]:
        self._fixtures[fixturedef.argname], result = yield from self._traced(fixturedef.argname)
        return result

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Function) -> Generator[None, object, object]:
        own, result = yield from self._traced(item.nodeid)
        used = [own, *(self._fixtures[name] for name in item.fixturenames if name in self._fixtures)]
        lines = set().union(*(each.lines for each in used))
        self.tests.append(Traced(item.nodeid, sum(each.cpu_s for each in used), lines))
        return result

    def _traced(self, name: str) -> Generator[None, object, tuple[Traced, object]]:
        lines: set[Line] = set()

        def note(frame: FrameType, event: str, _: object) -> Any:
            if (path := self._paths.get(frame.f_code.co_filename)) is None:
                return None
            lines.add((path, frame.f_lineno))
            return note

        started_s, before = time.process_time(), sys.gettrace()
        sys.settrace(note)
        threading.settrace(note)
        try:
            result = yield
        finally:
            sys.settrace(before)
            threading.settrace(before)
        return Traced(name, time.process_time() - started_s, lines), result


def _first_failure(path: Path, source: str, tests: Sequence[Traced]) -> str | None:
    """File by file, the quick tests first. A mutant that hangs a test fails it."""
    load = SourceFileLoader.get_code

    def load_mutant(loader: SourceFileLoader, name: str) -> CodeType | None:
        return compile(source, path, "exec") if Path(loader.path) == path else load(loader, name)

    SourceFileLoader.get_code = load_mutant  # type: ignore[method-assign, assignment]
    batches = defaultdict(list)
    for test in sorted(tests, key=lambda test: test.cpu_s):
        batches[test.cpu_s > QUICK_S, test.name.partition("::")[0]].append(test)
    signal.signal(signal.SIGPROF, lambda *_: pytest.fail("hangs"))
    with redirect_stdout(StringIO()):
        for (_, file), batch in batches.items():
            signal.setitimer(signal.ITIMER_PROF, 20 + 3 * sum(test.cpu_s for test in batch), 1)
            chosen = _Chosen(batch)
            if _pytest([file, "--tb=no"], chosen):
                return chosen.failure or sys.exit(f"pytest cannot run {file}")
    return None


class _Chosen:
    def __init__(self, tests: Sequence[Traced]) -> None:
        self._tests = tests
        self.failure: str | None = None

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test.name] for test in self._tests] if by_name else []

    def pytest_exception_interact(self, node: pytest.Item | pytest.Collector) -> None:
        signal.setitimer(signal.ITIMER_PROF, 0)
        self.failure = self.failure or node.nodeid


if __name__ == "__main__":
    raise SystemExit(main())
