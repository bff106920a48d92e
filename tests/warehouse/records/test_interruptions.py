"""Whenever ingest stops, readers see each record once, and the next run finishes the work."""

import errno
import os
import shutil
from itertools import count

import pytest

from railopt.config.record_source import RecordSource
from railopt.warehouse.files import DiskFullError
from railopt.warehouse.records import threads
from railopt.warehouse.records.ingest import ingest
from railopt.warehouse.records.scan import scan_records
from tests.ingest.records.samples import run_on, write


def stored(warehouse):
    return scan_records(warehouse).sort("service_date", "station").collect()


def file_count(warehouse):
    return sum(path.is_file() for path in warehouse.rglob("*"))


@pytest.fixture
def night(tmp_path, monkeypatch):
    """A warehouse of one night, and sources in which a file is corrected and another overlaps it."""
    monkeypatch.setattr(threads, "_TASKS_AT_ONCE", 1)
    sources = [RecordSource(path=tmp_path / "exports")]
    write(tmp_path / "exports" / "1.csv", *run_on("2024-05-06"), *run_on("2024-05-13"))
    ingest(sources, tmp_path / "warehouse")
    write(tmp_path / "exports" / "1.csv", *run_on("2024-05-06", late="02"), *run_on("2024-05-13", late="02"))
    write(tmp_path / "exports" / "2.csv", *run_on("2024-05-13", late="03"), *run_on("2024-05-20"), "x")
    ingest(sources, tmp_path / "expected")
    return sources, tmp_path / "warehouse", tmp_path / "expected"


def assert_recovers(sources, warehouse, expected):
    rows = stored(warehouse)
    assert rows.height >= 4
    assert rows.select("service_date", "station").is_unique().all()
    ingest(sources, warehouse)
    assert stored(warehouse).equals(stored(expected))
    assert file_count(warehouse) == file_count(expected)


def test_a_kill_at_any_write_is_recovered_from(night, tmp_path, monkeypatch):
    sources, warehouse, expected = night
    moments = []

    def copy_as_a_kill_would_leave_it(_descriptor):
        moments.append(shutil.copytree(warehouse, tmp_path / f"killed-{len(moments)}"))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", copy_as_a_kill_would_leave_it)
        ingest(sources, warehouse)
    assert len(moments) > 15
    for killed in moments:
        assert_recovers(sources, killed, expected)


@pytest.mark.parametrize("writes_that_fit", [0, 5, 10, 13, 16])
def test_a_full_disk_gets_a_message_and_is_recovered_from(night, monkeypatch, writes_that_fit):
    sources, warehouse, expected = night
    writes = count()

    def fsync(_descriptor):
        if next(writes) >= writes_that_fit:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(DiskFullError):
        patch.setattr(os, "fsync", fsync)
        ingest(sources, warehouse)
    assert_recovers(sources, warehouse, expected)
