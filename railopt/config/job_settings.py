"""The `[job]` table: when the nightly job runs, and where."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from railopt.config.base import Seconds, Section, Timezone

CRON_HINT = 'write minute, hour, day, month and weekday, as in "30 4 * * *"'


def _five_fields(schedule: str) -> str:
    """Dialects of cron differ, so the fields are left to Prefect's parser, when `railopt serve` starts."""
    if len(schedule.split()) != 5:
        raise ValueError(f"{schedule!r} is not a cron schedule; {CRON_HINT}")
    return schedule


def _checked_address(address: str) -> str:
    if not re.fullmatch(r"(\w+://)?[^\s/]+:\d{1,5}/?", address):
        raise ValueError(f"write the scheduler's address as tcp://HOST:PORT, not {address!r}")
    return address.removesuffix("/")


class JobSettings(Section):
    # After the hours in which clocks change, which a schedule would skip or repeat.
    schedule: Annotated[str, AfterValidator(_five_fields)] = "30 4 * * *"
    # Of the schedule and of "today". Unset, it is the machine's.
    timezone: Timezone | None = None
    # Corridor directions studied at once. Unset, one for each core, or each thread of the Dask cluster.
    workers: int | None = Field(None, ge=1, strict=True)
    corridor_timeout_s: float = Field(1800, gt=0, strict=True)
    dask_address: Annotated[str, AfterValidator(_checked_address)] | None = None
    lock_wait_s: Seconds = 600
    # 0 says that the records are a fixed archive.
    stale_after_days: int = Field(3, ge=0, strict=True)
