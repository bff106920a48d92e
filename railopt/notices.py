"""What a stage wants its user to know. Stages return notices; the job prints and stores them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

Level = Literal["note", "warning"]
_SHOWN_OF_A_KIND = 4


@dataclass(frozen=True)
class Notice:
    """A `warning` may undermine the result; a `note` only explains it."""

    code: str
    message: str
    level: Level = "warning"
    part: tuple[str, str] | None = None  # a corridor and direction, if it is about one alone

    def as_row(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message, "level": self.level}


@dataclass(frozen=True)
class PlacedNotice:
    """A notice and what it is about: one direction, one corridor, or the whole run."""

    notice: Notice
    corridor: str | None = None
    direction: str | None = None


def folded(notices: Iterable[PlacedNotice]) -> Iterator[PlacedNotice]:
    """The first few of each kind and a count of the rest, as a network repeats them by the hundred."""
    seen = Counter[tuple[str, Level]]()
    for placed in notices:
        seen[kind := (placed.notice.code, placed.notice.level)] += 1
        if seen[kind] <= _SHOWN_OF_A_KIND:
            yield placed
    for (code, level), count in seen.items():
        if (more := count - _SHOWN_OF_A_KIND) > 0:
            yield PlacedNotice(Notice(code, f"{more} more of the kind {code} are in latest_notices.", level))
