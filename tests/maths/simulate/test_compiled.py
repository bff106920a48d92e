import os
import subprocess
import sys

PROGRAM = """
import sys
import numpy as np
from railopt.maths.simulate import propagate
from tests.maths.model.networks import one_train

network = one_train()
delay_s = propagate.simulate(network, network.events.time_s, np.array([[100.0, 50]]))[0, 2]
print(delay_s, len(propagate._propagate.stats.cache_hits), "scipy.linalg" in sys.modules)
"""


def test_a_second_process_loads_the_compiled_code_without_starting_the_compiler_unless_it_is_stale(
    tmp_path, pytestconfig
):
    def output():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", PROGRAM]
        return subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath, text=True).split()

    assert output()[:2] == ["30.0", "0"]
    assert output() == ["30.0", "1", "False"]
    for index in tmp_path.rglob("*._propagate-*.nbi"):
        index.write_bytes(index.read_bytes().replace(b"Links", b"Gone_"))
    assert output()[:2] == ["30.0", "0"]


def test_a_loop_is_compiled_again_when_one_that_it_calls_changes_in_another_file(tmp_path):
    header = "from railopt.maths.simulate.compiled import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import given\n@compiled\ndef twice(): return 2 * given()"
    )
    for given in (1, 20):
        (tmp_path / "inner.py").write_text(f"{header}@compiled\ndef given(): return {given}")
        command = [sys.executable, "-c", "from outer import twice; print(twice())"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        assert int(subprocess.check_output(command, env=environment)) == 2 * given
