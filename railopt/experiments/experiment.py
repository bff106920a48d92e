"""What the sensitivity study and the trade-off curve start from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypedDict

from railopt.config.settings import Settings
from railopt.maths.model.distributions import Seed
from railopt.maths.model.network import Floats, Network
from railopt.maths.model.validate import MAX_REALISATIONS
from railopt.night.evidence.trial import Trial
from railopt.night.fit.fitted import CycleFit, Scenarios
from railopt.night.problem.model import Part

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
    parts: tuple[Part, ...]
    disturbances_s: Floats
    draw: Callable[[int, Seed], Floats]
    cycles: int  # that `draw` takes for a sample of that size
    seed: int
    options: SolverOptions

    @classmethod
    def of_fit(cls, fit: CycleFit, settings: Settings) -> Self:
        options = SolverOptions(
            step_s=fit.cycle.model.step_s,
            gap=settings.gap,
            time_limit_s=settings.time_limit_s,
            travel_time_weight=settings.travel_time_weight,
        )
        return cls(
            fit.network,
            fit.cycle.model.parts,
            fit.draw(settings.cycles, settings.seed),
            fit.draw,
            settings.cycles,
            settings.seed,
            options,
        )

    @property
    def judging_cycles(self) -> int:
        """Enough to tell timetables apart that differ by a percent, within the limit on size."""
        size = max(len(self.network.events), len(self.network.processes))
        return max(self.cycles, min(_JUDGING_CYCLES, MAX_REALISATIONS // 10 // size))

    def fresh_seed(self, sample: int = 0) -> Seed:
        return (self.seed, _STREAM, sample)

    def trial(self, disturbances_s: Floats) -> Trial:
        """Its scopes are the parts."""
        return Trial(self.network, Scenarios(disturbances_s, None), [part.events for part in self.parts])
