from pathlib import Path

import pytest
from hypothesis import settings
from xdist.scheduler import LoadFileScheduling

settings.register_profile("railopt", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("railopt")

SHARED = Path(__file__).resolve().parents[2] / "shared"


class _FlowsTogether(LoadFileScheduling):
    """Prefect's tests share a server that is slow to start, and mostly wait. One worker takes them all."""

    def _split_scope(self, nodeid):
        return "flows" if nodeid.startswith("tests/flows/") else super()._split_scope(nodeid)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return _FlowsTogether(config, log)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "cases").is_dir():
        pytest.skip("needs the real data and known optima in ../shared, which is not part of the project")
    return SHARED
