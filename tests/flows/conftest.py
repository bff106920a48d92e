"""These tests drive real processes on loopback, and keep Prefect out of pytest's own."""

import shutil
from types import SimpleNamespace

import pytest

from tests.flows.processes import Prefect, finish, workers_of
from tests.job.site import Site, eventually


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """`railopt run` where Prefect has never run. Other tests copy its database, which is slow to make."""
    home, site = tmp_path_factory.mktemp("first-home"), Site(tmp_path_factory.mktemp("first-site"))
    with Prefect(home).start("-m", "railopt", "run", site.config) as job:
        eventually(lambda: workers_of(job) or job.poll() is not None)
        return SimpleNamespace(home=home, site=site, children=job.children(), done=finish(job))


@pytest.fixture
def serverless(first_run, tmp_path):
    return Prefect(shutil.copytree(first_run.home, tmp_path / "home"))


@pytest.fixture(scope="session")
def prefect(first_run, tmp_path_factory):
    home = shutil.copytree(first_run.home, tmp_path_factory.mktemp("server") / "home")
    with Prefect(home).server() as served:
        yield served


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
