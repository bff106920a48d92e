"""What the warehouse keeps about a run, beside its results."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from railopt.notices import PlacedNotice


@dataclass(frozen=True)
class Outcome:
    """How one direction of a corridor fared. Direction `both` stands for the whole corridor."""

    corridor: str
    direction: str
    status: Literal["succeeded", "failed", "skipped"]
    cause: str | None = None


@dataclass(frozen=True)
class Run:
    """One run of the job. `cause` says why it failed as a whole, if it did."""

    started_at: datetime
    as_of: date
    configuration: str
    seed: int
    outcomes: Sequence[Outcome] = ()
    notices: Sequence[PlacedNotice] = ()
    cause: str | None = None
    description: str | None = None

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status == "failed"]

    @property
    def status(self) -> Literal["succeeded", "failed"]:
        return "failed" if self.cause is not None or self.failures else "succeeded"
