"""Compares any timetable with the reference, on disturbances that the optimiser did not see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import hypot

import numpy as np

from railopt.maths.model.network import Floats, Mask
from railopt.night.evidence.basis import coverage
from railopt.night.evidence.figures import Figures, by_station, measured
from railopt.night.evidence.trial import Operation, Travel, Trial
from railopt.night.fit.fitted import Fit, Scenarios

_CYCLES, _SHORT_CYCLES, _MOST_CYCLES = 2000, 700, 6000
_ENOUGH_UNSEEN_DAYS = 100
_TRIAL_STREAM, _HALF_STREAM, _OTHER_HALF_STREAM = 11, 12, 13
# Logged times hide what happens within their interval, and more days do not reveal it. This share of the
# interval is the doubt that it leaves in the mean delay saved.
_HIDDEN_BY_RESOLUTION = 0.03
# Even from exact records, the gain on railways with known disturbances is off by about a point or a second.
_LEAST_MARGIN, _LEAST_MARGIN_S = 0.01, 1.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """One scope under a timetable and the reference. The timetable's figures are charged the overfit."""

    reference: Figures
    proposal: Figures
    reference_travel: Travel
    proposal_travel: Travel
    stations: dict[str, tuple[Figures, Figures]]
    events_moved: int
    gain: float
    gain_low: float
    gain_high: float
    overfit: float  # the gain that holds only on the days optimised


class Judge:
    """A long history has enough days that the optimiser never drew. A short one has not, so its days are
    drawn anew, and `overfit` measures apart what the optimiser gained by knowing them.
    """

    def __init__(self, fit: Fit, seen: Scenarios, scopes: Sequence[Mask], seed: int) -> None:
        self._fit, self._seed = fit, seed
        self._resolutions_s = [coverage(fit, events).resolution_s for events in scopes]
        days, cycles, self._shares_days = None, _CYCLES, False
        if fit.replay is not None and seen.log is not None:
            days = np.setdiff1d(fit.replay.log.days, seen.log.days)
            if len(days) < max(_ENOUGH_UNSEEN_DAYS, len(seen.log.days)):
                days, self._shares_days = fit.replay.log.days, len(fit.replay.log.days) > 1
            cycles = fit.replay.whole_laps(days, _CYCLES, _MOST_CYCLES)
        self.scenarios = fit.scenarios(cycles, (seed, _TRIAL_STREAM), days)
        self._trial = Trial(fit.network, self.scenarios, scopes)
        self._likeliest_and_slowest = [
            Trial(fit.network, variant.scenarios(_SHORT_CYCLES, (seed, _TRIAL_STREAM), days), scopes)
            for variant in (() if days is None else (fit, fit.slowest()))
        ]

    def overfit(self, solve: Callable[[Floats], Floats], cycles: int) -> Floats:
        """Per scope. Optimise on alternate days, and see how much better each timetable does at home."""
        fit, seed, scopes = self._fit, self._seed, self._trial.scopes
        advantage = np.zeros(len(scopes))
        if fit.replay is None or not self._shares_days:
            return advantage
        halves = [fit.refitted(fit.replay.log.days[first::2], seed) for first in (0, 1)]
        timetables_s = [solve(half.draw(cycles, (seed, _HALF_STREAM))) for half in halves]
        for half, (own_s, other_s) in zip(halves, (timetables_s, timetables_s[::-1]), strict=True):
            trial = Trial(fit.network, half.scenarios(_SHORT_CYCLES, (seed, _OTHER_HALF_STREAM)), scopes)
            advantage += (trial.gains(trial.run(own_s)) - trial.gains(trial.run(other_s))) / len(halves)
        # Overfitting falls in proportion to the number of days.
        return np.maximum(advantage / 2, 0)

    def compare(self, times_s: Floats, overfit: Floats) -> list[Comparison]:
        """One for each scope."""
        operation = self._trial.run(times_s)
        # How far the gain moves if what the records hide is slower than fitted.
        gains = [trial.gains(trial.run(times_s)) for trial in self._likeliest_and_slowest]
        hidden = np.abs(gains[0] - gains[1]) if gains else np.zeros(len(overfit))
        return [
            self._compare(operation, scope, overfit[scope], hidden[scope]) for scope in range(len(overfit))
        ]

    def _compare(self, operation: Operation, scope: int, overfit: float, hidden: float) -> Comparison:
        trial, network, events = self._trial, self._fit.network, self._trial.scopes[scope]
        moved = int((operation.times_s != network.events.time_s)[events].sum())
        overfit = float(overfit) if moved else 0.0
        reference, travel = trial.figures(trial.reference, scope), trial.travel(operation, scope)
        gain = float(trial.gains(operation)[scope]) - overfit
        margin = trial.margin(operation, scope, self._seed)
        if (resolution_s := self._resolutions_s[scope]) and reference.mean_delay_s and moved:
            unseen_s = max(_HIDDEN_BY_RESOLUTION * resolution_s, _LEAST_MARGIN_S)
            margin = hypot(margin, overfit, hidden, _LEAST_MARGIN, unseen_s / reference.mean_delay_s)
        stations = {}
        for station, own in by_station(network, measured(network, events)).items():
            before, after = (each.sums.figures(network, own) for each in (trial.reference, operation))
            stations[station] = before, charged(before, after, overfit)
        return Comparison(
            reference=reference,
            proposal=charged(reference, trial.figures(operation, scope), overfit),
            reference_travel=trial.travel(trial.reference, scope),
            proposal_travel=travel._replace(realised_s=travel.realised_s + overfit * reference.mean_delay_s),
            stations=stations,
            events_moved=moved,
            gain=gain,
            gain_low=gain - margin,
            gain_high=min(gain + margin, 1.0),
            overfit=overfit,
        )


def charged(before: Figures, after: Figures, overfit: float) -> Figures:
    """Overfitting is charged as a share of the reference's delay and late arrivals."""
    punctualities = np.maximum(np.array(after[1:]) - overfit * (1 - np.array(before[1:])), 0)
    return Figures(after.mean_delay_s + overfit * before.mean_delay_s, *punctualities.tolist())
