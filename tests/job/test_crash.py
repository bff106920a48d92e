"""A few of the moments that `python -m benchmarks.crash` tries."""

import sys

import pytest

from benchmarks.crash_site import PHASES, CrashSite, DamageError


@pytest.fixture(scope="module")
def site(tmp_path_factory, orchestrator):
    return CrashSite(tmp_path_factory.mktemp("crash"), orchestrator)


@pytest.fixture
def warehouse(site, tmp_path):
    return site.copy_to(tmp_path / "warehouse")


@pytest.mark.parametrize(("phase", "delay_s"), [("ingest", 0.1), ("publish", 0.05)])
def test_a_killed_run_loses_nothing_and_the_next_clears_up(site, warehouse, phase, delay_s):
    assert site.kill(warehouse, phase, delay_s)
    site.check_recovery(warehouse)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the file size of another process")
@pytest.mark.parametrize(("file_limit", "ingested"), [(2_000, False), (500_000, True)])
def test_a_full_disk_gets_one_message_and_loses_nothing(site, warehouse, file_limit, ingested):
    with site.start(warehouse, file_limit) as job:
        [message] = job.communicate()[1].splitlines()

    assert job.returncode == 1
    assert "the disk is full" in message
    assert PHASES["study"](warehouse) == ingested
    assert not site.check_recovery(warehouse)


def test_the_check_notices_debris(site, warehouse):
    (warehouse / "left-behind").touch()
    with pytest.raises(DamageError, match="left-behind"):
        site.check_recovery(warehouse)
