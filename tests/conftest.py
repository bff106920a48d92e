import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings
from xdist.scheduler import LoadFileScheduling

settings.register_profile("railopt", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("railopt")

SHARED = Path(__file__).resolve().parents[2] / "shared"
# One worker takes each group: Prefect's tests share a server, and the others `example_night`.
_GROUPS = ("tests/flows/",), ("tests/cli/test_run.py", "tests/test_api.py")


class _GroupsTogether(LoadFileScheduling):
    def _split_scope(self, nodeid):
        return next((group[0] for group in _GROUPS if nodeid.startswith(group)), super()._split_scope(nodeid))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return _GroupsTogether(config, log)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "cases").is_dir():
        pytest.skip("needs the real data and known optima in ../shared, which is not part of the project")
    return SHARED


@pytest.fixture(scope="session")
def example_night(tmp_path_factory):
    """What `railopt run` prints and leaves in an empty folder. It is the slowest step of all the tests."""
    folder = tmp_path_factory.mktemp("example")
    command = [sys.executable, "-m", "railopt", "run", "--no-prefect"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    return SimpleNamespace(folder=folder, out=done.stdout, err=done.stderr)
