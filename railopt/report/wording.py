"""Figures and clock times as a planner writes them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from math import lcm
from typing import Self

_HOUR_S = 3600


def percent(share: float | None, decimals: int = 0, *, signed: bool = False) -> str:
    """A small share keeps a decimal, so that an interval just above zero does not read as reaching it."""
    if share is None:
        return "unknown"
    if 0.0005 <= abs(share) < 0.0095 or 0.995 <= share < 1:
        decimals = max(decimals, 1)
    return f"{_number(100 * share, decimals, signed)}%"


def seconds(duration_s: float | None, *, signed: bool = False) -> str:
    if duration_s is None:
        return "unknown"
    decimals = 1 if abs(duration_s) < 10 and round(duration_s, 1) % 1 else 0
    return f"{_number(duration_s, decimals, signed)}\N{NO-BREAK SPACE}s"


def _number(value: float, decimals: int, signed: bool) -> str:
    """What rounds to zero has no sign."""
    plus = "+" if signed and round(value, decimals) > 0 else ""
    return f"{plus}{value:z.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def duration(planned_s: float) -> str:
    minutes, rest_s = divmod(round(planned_s), 60)
    if not minutes:
        return seconds(rest_s)
    return f"{minutes}\N{NO-BREAK SPACE}min" + (f"\N{NO-BREAK SPACE}{seconds(rest_s)}" if rest_s else "")


def from_to(before: str, after: str) -> str:
    return f"stays at about {before}" if before == after else f"goes from {before} to {after}"


def shorter(change_s: float) -> str:
    if abs(change_s) < 0.05:
        return "as long as today"
    return f"{seconds(abs(change_s))} {'longer' if change_s > 0 else 'shorter'}"


def isolated(name: str) -> str:
    """Keep a name in a right-to-left script from turning round the arrows and figures beside it."""
    return name if name.isascii() else f"\N{FIRST STRONG ISOLATE}{name}\N{POP DIRECTIONAL ISOLATE}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def sentence(text: str) -> str:
    """End a message with a full stop. Its first word may be a name, and keeps its case."""
    return text if text.endswith((".", "?")) else f"{text}."


@dataclass(frozen=True)
class ClockFace:
    """Writes times as minutes past the hour, or with the hour where the pattern does not repeat hourly."""

    repeat_s: int
    in_half_minutes: bool = True

    @classmethod
    def for_times(cls, period_s: float, times_s: Iterable[float] = ()) -> Self:
        return cls(lcm(max(round(period_s), 1), _HOUR_S), all(round(time_s) % 30 == 0 for time_s in times_s))

    def __call__(self, time_s: float) -> str:
        minutes, second = divmod(round(time_s) % self.repeat_s, 60)
        hour = "" if self.repeat_s == _HOUR_S else minutes // 60
        if self.in_half_minutes:
            return f"{hour}:{minutes % 60:02}{'½' if second else ''}"
        return f"{hour}:{minutes % 60:02}\N{PRIME}{second:02}\N{DOUBLE PRIME}"
