"""These tests drive real processes on loopback, and keep Prefect out of pytest's own."""

import pytest

from tests.flows.processes import Prefect
from tests.job.site import Site


@pytest.fixture(scope="session")
def serverless(tmp_path_factory):
    """No server configured. All tests share one home, since creating Prefect's database takes seconds."""
    return Prefect(tmp_path_factory.mktemp("prefect-home"))


@pytest.fixture(scope="session")
def prefect(serverless):
    with serverless.server() as prefect:
        yield prefect


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
