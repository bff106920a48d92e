"""What one night hands to the next. It travels with the problem, as a worker has no warehouse."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from railopt.maths.model.network import Floats


class Digests(NamedTuple):
    plan: str
    rules: str


@dataclass(frozen=True, eq=False)
class Advice:
    option: str | None  # None keeps the reference
    shifts_s: Floats  # of the events of the cycle, by their ids; empty then
    reason: str
    since: date
    why_changed: str | None
    digests: Digests


class EarlierOption(NamedTuple):
    option: str
    was_advised: bool
    shifts_s: Mapping[tuple[str, str, float], float]  # by station, kind and time in its own reference


@dataclass(frozen=True, eq=False)
class Memory:
    today: date = field(default_factory=date.today)
    last: Advice | None = None
    options: Mapping[tuple[str, str], Sequence[EarlierOption]] = field(default_factory=dict)  # by part
