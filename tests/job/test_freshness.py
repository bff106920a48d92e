from datetime import date, timedelta

from railopt.config.job_settings import JobSettings
from railopt.job.choice import today
from railopt.job.freshness import no_new_records, stale_records

JOB, ARCHIVE = JobSettings(), JobSettings(stale_after_days=0)


def test_a_night_with_nothing_new_warns_but_a_rerun_of_a_past_one_does_not():
    assert [notice.code for notice in no_new_records(0, today(JOB), JOB)] == ["no_new_records"]
    assert no_new_records(1, today(JOB), JOB) == []
    assert no_new_records(0, today(JOB) - timedelta(days=1), JOB) == []


def test_stale_records_give_their_date_and_age():
    [notice] = stale_records(date(2025, 3, 1), date(2025, 3, 11), JOB)
    assert "2025-03-01, 10 days before" in notice.message


def test_a_fixed_archive_never_warns():
    assert stale_records(date(2018, 1, 1), today(ARCHIVE), ARCHIVE) == []
    assert no_new_records(0, today(ARCHIVE), ARCHIVE) == []
