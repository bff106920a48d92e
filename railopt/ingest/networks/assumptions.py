"""What LinTim and TimPassLib networks leave unsaid."""

from dataclasses import dataclass
from math import isfinite

from railopt.errors import InputError


@dataclass(frozen=True)
class Assumptions:
    """`supplement` and `disturbance` are shares of a run's minimum time.

    The period and the time unit come from the network's own configuration file unless they are set here.
    """

    period_s: float | None = None
    time_unit_s: float | None = None
    supplement: float = 0.07
    disturbance: float = 0.07
    max_shift_s: float = 180

    def __post_init__(self) -> None:
        for name, value in (("period", self.period_s), ("time unit", self.time_unit_s)):
            if value is not None and not (isfinite(value) and value > 0):
                raise InputError(f"the {name} must be above 0 s, not {value:g}")
        for name, value in (
            ("assumed supplement", self.supplement),
            ("assumed disturbance", self.disturbance),
            ("largest shift", self.max_shift_s),
        ):
            if not (isfinite(value) and value >= 0):
                raise InputError(f"the {name} must be 0 or more, not {value:g}")
