"""What a stage wants its user to know. Stages return notices; the job prints and stores them."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    """A `warning` may undermine the result; a `note` only explains it."""

    code: str
    message: str
    level: Literal["warning", "note"] = "warning"


@dataclass(frozen=True)
class PlacedNotice:
    """A notice and what it is about: one direction, one corridor, or the whole run."""

    notice: Notice
    corridor: str | None = None
    direction: str | None = None
