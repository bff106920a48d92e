"""What the sensitivity study and the trade-off curve start from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypedDict

from railopt.config.settings import Settings
from railopt.maths.model.distributions import Seed
from railopt.maths.model.network import Floats, Labels, Network
from railopt.maths.model.validate import MAX_REALISATIONS
from railopt.maths.simulate.evaluate import Evaluation, summarize, warm_up_cycles
from railopt.maths.simulate.propagate import simulate
from railopt.night.fit.fitted import Fit

Row = dict[str, str | float]

_JUDGING_CYCLES = 4000
# Sets these samples apart from all that are drawn elsewhere from the same seed.
_STREAM = 2005


class SolverOptions(TypedDict, total=False):
    """The keywords of `optimize`."""

    step_s: float | None
    gap: float
    method: str
    time_limit_s: float
    travel_time_weight: float


@dataclass(frozen=True, eq=False)
class Experiment:
    """A network, the disturbances that it is optimised on, and a way to draw others like them."""

    network: Network
    direction: Labels  # per event
    disturbances_s: Floats
    draw: Callable[[int, Seed], Floats]
    seed: int
    options: SolverOptions

    @classmethod
    def of_fit(cls, fit: Fit, direction: Labels, disturbances_s: Floats, settings: Settings) -> Self:
        options = SolverOptions(
            step_s=settings.step_s,
            gap=settings.gap,
            time_limit_s=settings.time_limit_s,
            travel_time_weight=settings.travel_time_weight,
        )
        return cls(fit.network, direction, disturbances_s, fit.draw, settings.seed, options)

    @property
    def cycles(self) -> int:
        return len(self.disturbances_s)

    @property
    def judging_cycles(self) -> int:
        """Enough to tell timetables apart that differ by a percent, within the limit on size."""
        size = max(len(self.network.events), len(self.network.processes))
        return max(self.cycles, min(_JUDGING_CYCLES, MAX_REALISATIONS // 10 // size))

    @property
    def directions(self) -> list[str]:
        return list(dict.fromkeys(self.direction.tolist()))

    def fresh_seed(self, sample: int = 0) -> Seed:
        return (self.seed, _STREAM, sample)

    def judge(
        self, timetables: dict[str, Floats], disturbances_s: Floats
    ) -> dict[str, dict[str, Evaluation]]:
        """Evaluate several timetables on the same disturbances: by direction, and then by their names."""
        warm_up = warm_up_cycles(self.network, disturbances_s)
        judged: dict[str, dict[str, Evaluation]] = {direction: {} for direction in self.directions}
        for name, times_s in timetables.items():
            delays_s = simulate(self.network, times_s, disturbances_s)[warm_up:]
            for direction, evaluations in judged.items():
                evaluations[name] = summarize(self.network, times_s, delays_s, self.direction == direction)
        return judged
