"""Runs both timetables on disturbances that the optimiser did not see."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from railopt.maths.model.network import Floats, Indices, Mask, Network
from railopt.maths.simulate.evaluate import Evaluation, summarize, warm_up_cycles
from railopt.maths.simulate.gain import gain_interval
from railopt.maths.simulate.propagate import simulate
from railopt.night.fit.fitted import Fit, Scenarios

_CYCLES = 2000
_SHORT_CYCLES = 700
_MOST_CYCLES = 6000
_ENOUGH_UNSEEN_DAYS = 100
_RESAMPLES = 1000
_TRIAL_STREAM, _HALF_STREAM, _OTHER_HALF_STREAM, _RESAMPLING_STREAM = 11, 12, 13, 14

Solver = Callable[[Floats], Floats]


class Doubts(NamedTuple):
    """Both are shares of the reference's mean delay, like the gain."""

    overfit: float  # the gain that holds only on the days optimised
    hidden: float  # how far the gain moves if what the records hide is slower than fitted


@dataclass(frozen=True, eq=False)
class Trial:
    """The delays (cycles, events) of the reference and the proposal."""

    network: Network
    proposed_s: Floats
    disturbances_s: Floats
    reference_delays_s: Floats
    proposed_delays_s: Floats
    day: Indices | None  # per cycle, the recorded day that it replays

    def evaluations(self, events: Mask) -> tuple[Evaluation, Evaluation]:
        return (
            summarize(self.network, self.network.events.time_s, self.reference_delays_s, events),
            summarize(self.network, self.proposed_s, self.proposed_delays_s, events),
        )

    def changes(self, events: Mask) -> bool:
        return bool((self.proposed_s != self.network.events.time_s)[events].any())

    def gain(self, events: Mask) -> float:
        reference, proposed = self.evaluations(events)
        return 1 - proposed.mean_delay_s / reference.mean_delay_s if reference.mean_delay_s else 0.0

    def margin(self, events: Mask, seed: int) -> float:
        """Half of the gain's 95% interval: from resampling the recorded days, or else batches of cycles."""
        reference_s, proposed_s = (each.cycle_delay_s for each in self.evaluations(events))
        if self.day is None:
            gain = gain_interval(reference_s, proposed_s)
            return gain.gain - gain.low
        days, positions = np.unique(self.day, return_inverse=True)
        if len(days) < 2:
            return 1.0
        resampled = np.random.default_rng((seed, _RESAMPLING_STREAM)).integers(
            len(days), size=(_RESAMPLES, len(days))
        )
        before_s, after_s = (
            np.bincount(positions, each)[resampled].sum(axis=1) for each in (reference_s, proposed_s)
        )
        ratios = np.divide(after_s, before_s, out=np.ones(_RESAMPLES), where=before_s > 0)
        # Resampling few days understates their spread.
        return float(stdtrit(len(days) - 1, 0.975) * ratios.std() * np.sqrt(len(days) / (len(days) - 1)))


def run_trial(network: Network, proposed_s: Floats, scenarios: Scenarios) -> Trial:
    disturbances_s, log, _ = scenarios
    # A recorded day starts as punctual as it really did.
    warm_up = warm_up_cycles(network, disturbances_s) if log is None else 0
    return Trial(
        network,
        proposed_s,
        disturbances_s,
        simulate(network, network.events.time_s, disturbances_s)[warm_up:],
        simulate(network, proposed_s, disturbances_s)[warm_up:],
        None if log is None else log.day,
    )


def fair_trial(
    fit: Fit, seen: Scenarios, proposed_s: Floats, solve: Solver, seed: int
) -> tuple[Trial, dict[str, Doubts]]:
    """The trial, and per direction the doubts about its gain that resampling days does not show.

    A long history has enough days that the optimiser never drew. A short one has not, so its days are
    drawn anew, and what the optimiser gained by knowing them is measured apart.
    """
    directions = {direction: fit.model.direction == direction for direction in fit.model.directions}
    if fit.replay is None or seen.log is None:
        trial = run_trial(fit.network, proposed_s, fit.scenarios(_CYCLES, (seed, _TRIAL_STREAM)))
        return trial, dict.fromkeys(directions, Doubts(0.0, 0.0))

    days, overfit = np.setdiff1d(fit.replay.log.days, seen.log.days), dict.fromkeys(directions, 0.0)
    if len(days) < max(_ENOUGH_UNSEEN_DAYS, len(seen.log.days)):
        days = fit.replay.log.days
        if len(days) > 1:
            overfit = _overfit(fit, days, len(seen.disturbances_s), solve, seed)

    def trial_of(variant: Fit, cycles: int) -> Trial:
        return run_trial(fit.network, proposed_s, variant.scenarios(cycles, (seed, _TRIAL_STREAM), days))

    likeliest, slowest = (trial_of(variant, _SHORT_CYCLES) for variant in (fit, fit.slowest()))
    return trial_of(fit, fit.replay.whole_laps(days, _CYCLES, _MOST_CYCLES)), {
        direction: Doubts(
            overfit[direction] * likeliest.changes(events), abs(likeliest.gain(events) - slowest.gain(events))
        )
        for direction, events in directions.items()
    }


def _overfit(fit: Fit, days: Indices, cycles: int, solve: Solver, seed: int) -> dict[str, float]:
    """Fit and optimise on alternate days, and see how much better each half's timetable does on its own."""
    halves = [fit.refitted(days[first::2], seed) for first in (0, 1)]
    timetables_s = [solve(half.draw(cycles, (seed, _HALF_STREAM))) for half in halves]
    advantage = dict.fromkeys(fit.model.directions, 0.0)
    for half, (own_s, other_s) in zip(halves, (timetables_s, timetables_s[::-1]), strict=True):
        scenarios = half.scenarios(_SHORT_CYCLES, (seed, _OTHER_HALF_STREAM))
        own, other = (run_trial(fit.network, times_s, scenarios) for times_s in (own_s, other_s))
        for direction in advantage:
            events = fit.model.direction == direction
            advantage[direction] += (own.gain(events) - other.gain(events)) / len(halves)
    # Overfitting falls in proportion to the number of days.
    return {direction: max(value / 2, 0.0) for direction, value in advantage.items()}
