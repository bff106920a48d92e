"""Warns when records stop coming, since the job would go on publishing yesterday's advice."""

from datetime import date

from railopt.config.job_settings import JobSettings
from railopt.job.choice import today
from railopt.notices import Notice


def stale_records(newest: date | None, as_of: date, job: JobSettings) -> list[Notice]:
    if newest is None or not 0 < job.stale_after_days < (as_of - newest).days:
        return []
    message = (
        f"The records are stale: the newest is of {newest}, {(as_of - newest).days} days before {as_of}. "
        "If they are a fixed archive, set stale_after_days = 0 in [job]."
    )
    return [Notice("stale_records", message)]


def no_new_records(files_read: int, as_of: date, job: JobSettings) -> list[Notice]:
    if files_read or job.stale_after_days == 0 or as_of < today(job):
        return []
    return [Notice("no_new_records", "No new records: every source is as it was when it was last read.")]
