"""The planned trains of one cycle."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Call:
    """A train at a station. The first call of a train has no arrival to speak of, the last no departure."""

    station: str
    arrival_s: int
    departure_s: int
    stops: bool = True
    min_run_s: float | None = None  # of the run that ends here
    min_dwell_s: float | None = None


@dataclass(frozen=True)
class Train:
    """Times count from the start of the cycle in which the train sets out."""

    name: str
    line: str
    direction: str
    calls: tuple[Call, ...]
    comes_from_outside: bool = False
    goes_on_outside: bool = False

    def is_among(self, trains_or_lines: Collection[str]) -> bool:
        return self.name in trains_or_lines or self.line in trains_or_lines


def clock(time_s: float) -> str:
    """Seconds from midnight as 07:05, or as 07:05:30 where they are no whole minute."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{seconds:02d}" if seconds else "")
