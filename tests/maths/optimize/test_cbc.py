import os
import subprocess
import sys

import numpy as np
import pytest

from railopt.maths.optimize.cbc import LinearProgram, OutOfTimeError
from railopt.maths.optimize.rows import Inequalities

PROGRAM = """
import ctypes, time
from concurrent.futures import ThreadPoolExecutor
from railopt.maths.optimize.solve import optimize
from tests.maths.model.networks import exponential, one_train

network = one_train(runs=6)
disturbances_s = exponential(network, 30)
with ThreadPoolExecutor(3) as threads:
    solves = [
        threads.submit(optimize, network, disturbances_s, method=method, step_s=step_s)
        for method in ("cuts", "extensive") for step_s in (0, 60)
    ]
    for line in range(100):
        print(line, flush=True)
        time.sleep(0.002)
    [solve.result() for solve in solves]
ctypes.CDLL(None).puts(b"from C")
"""


def program(*rows):
    """Minimise -x - y, both from 0 to 10."""
    return LinearProgram(np.zeros(2), np.full(2, 10.0), np.full(2, -1.0), Inequalities.stacked(*rows))


def at_most(x, y, ceiling):
    return Inequalities.at_most(np.array([x, y], dtype=float), ceiling)


def test_cbc_prints_nothing_and_swallows_nothing_that_others_print(pytestconfig):
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    output = subprocess.check_output(
        [sys.executable, "-c", PROGRAM], env=buffered, cwd=pytestconfig.rootpath, text=True
    )
    assert output.splitlines() == [*map(str, range(100)), "from C"]


def test_a_model_can_be_collected_while_cffi_holds_its_lock(pytestconfig):
    collecting = "import gc\nfrom railopt.maths.optimize import cbc\nmodel = cbc.new_model()\n"
    collecting += "with cbc.ffi._lock:\n    del model\n    print(gc.collect() > 0)"
    command = [sys.executable, "-c", collecting]
    assert subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True, timeout=60) == "True\n"


def test_a_programme_stops_at_its_deadline():
    rng, size = np.random.default_rng(0), 2500
    terms = (np.repeat(np.arange(size), 8), rng.integers(size, size=8 * size), rng.random(8 * size))
    rows = Inequalities.from_terms(rng.random(size), terms)
    with pytest.raises(OutOfTimeError):
        LinearProgram(np.zeros(size), np.full(size, 99.0), np.ones(size), rows).solve(deadline=0)


def test_rows_keep_their_numbers_as_they_come_and_go_even_if_one_is_empty():
    changing = program(at_most(0, 0, 1), at_most(1, 0, 3))
    assert changing.solve().tolist() == [3, 10]
    changing.add_rows(at_most(0, 2, 8))
    changing.drop_rows(np.array([False, True, False]))
    changing.set_floors(np.array([1]), np.array([-4.0]))
    assert changing.solve().tolist() == [10, 2]
    assert changing.prices().tolist() == [0, 0.5]
    changing.add_rows(at_most(1, 1, -1))
    assert changing.solve() is None


def test_branching_finds_whole_numbers_or_proves_that_none_beat_the_cutoff():
    halves = program(at_most(2, 2, 7))
    assert halves.solve_whole(integers=2).sum() == 3
    assert halves.branch_and_bound(2, gap=0, cutoff=-3.2) == (None, pytest.approx(-3.2))


def test_a_column_may_have_either_bound_or_none():
    """Minimise x - y + z, where z >= x - y - 2."""
    lower, upper = np.array([-3, -np.inf, -np.inf]), np.array([np.inf, 4, np.inf])
    row = Inequalities.at_most(np.array([1.0, -1, -1]), 2)
    assert LinearProgram(lower, upper, np.array([1.0, -1, 1]), row).solve().tolist() == [-3, 4, -9]


@pytest.mark.parametrize("price", [0, 0.5, 3])
def test_a_price_that_was_held_is_free_again_for_the_solve(price):
    held = program(at_most(1, 2, 12))
    held.approach(np.array([0]), np.array([price]))
    assert (held.solve().tolist(), held.prices().tolist()) == ([10, 1], [0.5])


def test_branching_keeps_to_a_box():
    box = (np.zeros(2), np.array([1.0, 10]))
    assert program(at_most(1, 4, 10)).branch_and_bound(2, gap=0, box=box).point.tolist() == [1, 2]
