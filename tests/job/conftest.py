import pytest

from railopt.job.orchestrator import STUDY, LocalOrchestrator
from railopt.job.pool import WorkerPool
from tests.job.site import Site


@pytest.fixture(scope="session")
def orchestrator():
    """One worker serves all the tests, since it takes longer to start than to study these corridors."""
    with WorkerPool(STUDY) as pool:
        yield LocalOrchestrator(pool, slots=1, timeout_s=600)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
