"""Compares any timetable with the reference, on days that no optimiser saw."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import hypot
from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices, Mask
from railopt.maths.optimize.options import Aims
from railopt.night.evidence.basis import support
from railopt.night.evidence.figures import Figures, by_station, measured
from railopt.night.evidence.trial import Estimate, Operation, Travel, Trial
from railopt.night.fit.fitted import Fit

_CYCLES, _SHORT_CYCLES = 2000, 700
# A sample grows to hold every recorded day, but not beyond this many delays.
_MOST_DELAYS = 1_000_000
# To optimise on, and to judge on: for any problem, and for one so large that no more would be used anyway.
_ENOUGH_DAYS, _ENOUGH_LARGE_DAYS = 100, 20
_TRIAL_STREAM, _HALF_STREAM, _OTHER_HALF_STREAM = 11, 12, 13
# Logged times hide what happens within their interval, and more days do not reveal it. This share of the
# interval is the doubt that it leaves in the mean delay saved.
_HIDDEN_BY_RESOLUTION = 0.03
# Even from exact records, the gain on railways with known disturbances is off by about a point or a second.
_LEAST_DOUBT, _LEAST_DOUBT_S = 0.01, 1.0


class Split(NamedTuple):
    """The recorded days; None without records."""

    optimised: Indices | None
    judged: Indices | None


@dataclass(frozen=True, eq=False)
class Comparison:
    """One scope under a timetable and the reference. The timetable's figures are charged the overfit."""

    response: float
    reference: Figures
    proposal: Figures
    stations: dict[str, tuple[Figures, Figures]]
    gain: Estimate
    passengers: float
    trip_change_s: float  # NaN with no passengers, as is the next
    felt_change_s: Estimate
    events_moved: int  # those of one slot count once
    overfit: float  # the gain that holds only on the days optimised

    @property
    def delay_change_s(self) -> float:
        return self.proposal.mean_delay_s - self.reference.mean_delay_s

    def station_changes_s(self) -> dict[str, float]:
        return {
            name: after.mean_delay_s - before.mean_delay_s for name, (before, after) in self.stations.items()
        }


def split_days(fit: Fit) -> Split:
    """Odd dates and even ones, which neither the seed nor another night's records can change.

    A short history cannot spare half of its days. They all serve both ends, and `Judge.overfit` measures
    apart what an optimiser gains by knowing them.
    """
    if fit.replay is None:
        return Split(None, None)
    days = fit.replay.log.days
    odd, even = days[days % 2 == 1], days[days % 2 == 0]
    enough = np.clip(_MOST_DELAYS // len(fit.network.events), _ENOUGH_LARGE_DAYS, _ENOUGH_DAYS)
    return Split(odd, even) if min(len(odd), len(even)) >= enough else Split(days, days)


def whole_days(fit: Fit, days: Indices | None, cycles: int) -> int:
    """At least so many cycles, with each day equally often: a sample of days would let the seed decide.

    A large network has so many trains that the hidden times of a day need not be drawn twice.
    """
    if fit.replay is None or days is None:
        return cycles
    most = _MOST_DELAYS // len(fit.network.events) * fit.model.cycles_per_row
    return fit.replay.whole_laps(days, cycles, max(fit.replay.whole_laps(days, 1, cycles), most))


class Judge:
    """Every timetable meets the same scenarios, so that differences between them are not luck."""

    def __init__(self, fit: Fit, scopes: Sequence[Mask], aims: Aims, seed: int) -> None:
        self._fit, self._seed, network = fit, seed, fit.network
        days = split_days(fit).judged
        self._shares_days = (
            fit.replay is not None and days is not None and 1 < len(days) == len(fit.replay.log.days)
        )
        scenarios = fit.scenarios(whole_days(fit, days, _CYCLES), (seed, _TRIAL_STREAM), days)
        self.disturbances_s = scenarios.disturbances_s
        self.row_day = np.arange(len(self.disturbances_s)) if scenarios.log is None else scenarios.log.day
        self._trial = Trial(network, scenarios, scopes, aims)
        self._likeliest_and_slowest = [
            Trial(network, variant.scenarios(_SHORT_CYCLES, (seed, _TRIAL_STREAM), days), scopes, aims)
            for variant in (() if days is None else (fit, fit.slowest()))
        ]
        firsts: dict[bytes, int] = {}  # A problem of one part has three scopes that are all the same.
        self._first_equal = [firsts.setdefault(events.tobytes(), at) for at, events in enumerate(scopes)]
        self._resolutions_s = {at: support(fit, scopes[at]).resolution_s for at in firsts.values()}
        self._stations = {at: by_station(network, measured(network, scopes[at])) for at in firsts.values()}

    def overfit(self, solve: Callable[[Floats], Mapping[str, Floats]], cycles: int) -> dict[str, Floats]:
        """By timetable and scope: optimise on alternate days, and see how much better each does at home."""
        fit, seed, scopes = self._fit, self._seed, self._trial.scopes
        if fit.replay is None or not self._shares_days:
            return {}
        halves = [fit.refitted(fit.replay.log.days[first::2], seed, fit) for first in (0, 1)]
        found = [solve(half.draw(cycles, (seed, _HALF_STREAM))) for half in halves]
        advantages = {name: np.zeros(len(scopes)) for name in found[0] if name in found[1]}
        for half, (own, other) in zip(halves, (found, found[::-1]), strict=True):
            scenarios = half.scenarios(_SHORT_CYCLES, (seed, _OTHER_HALF_STREAM))
            trial = Trial(fit.network, scenarios, scopes, self._trial.aims)
            for name, advantage in advantages.items():
                home, away = trial.run(own[name]), trial.run(other[name])
                advantage += [
                    trial.gain(home, at).value - trial.gain(away, at).value for at in range(len(scopes))
                ]
        # Overfitting falls in proportion to the number of days, so all of them have half the halves' mean.
        return {name: np.maximum(advantage / 4, 0) for name, advantage in advantages.items()}

    def compare(
        self,
        times_s: Floats,
        response: float = 0,
        overfit: Floats | None = None,
        run: Callable[[Trial], Operation] | None = None,
    ) -> list[Comparison]:
        """One for each scope. `run` operates a timetable that has a network of its own."""
        run = run or (lambda trial: trial.run(times_s, response))
        operation = run(self._trial)
        variants = [(trial, run(trial)) for trial in self._likeliest_and_slowest]
        compared = {
            scope: self._compare(
                operation, variants, scope, response, 0 if overfit is None else overfit[scope]
            )
            for scope in self._stations
        }
        return [compared[scope] for scope in self._first_equal]

    def travel(self, times_s: Floats) -> list[tuple[Travel, Travel]]:
        """For each scope, under the reference and under the timetable."""
        trial, operation = self._trial, self._trial.run(times_s)
        return [
            (trial.travel(trial.reference, at), trial.travel(operation, at))
            for at in range(len(trial.scopes))
        ]

    def _compare(
        self,
        operation: Operation,
        variants: list[tuple[Trial, Operation]],
        scope: int,
        response: float,
        overfit: float,
    ) -> Comparison:
        trial, network, weight = self._trial, self._fit.network, self._trial.aims.lateness_weight
        moves = trial.scopes[scope] & (operation.times_s != network.events.time_s)
        moved = len(np.unique(self._fit.model.slot_event[moves]))
        overfit = float(overfit) if moved else 0.0
        reference, late_s = trial.figures(trial.reference, scope), trial.reference.lateness_s[scope].value
        gain = trial.gain(operation, scope).scaled(1, plus=-overfit)
        later_s = _later_s(trial, operation, scope).scaled(1, plus=overfit * late_s)
        planned_s = float(operation.planned_change_s[scope])
        felt_s = later_s.scaled(weight, plus=planned_s)
        if (resolution_s := self._resolutions_s[scope]) and reference.mean_delay_s and moved:
            unseen_s = max(_HIDDEN_BY_RESOLUTION * resolution_s, _LEAST_DOUBT_S)
            # How far the figures move if what the records hide is slower than fitted.
            (hidden,) = np.diff([each.gain(run, scope).value for each, run in variants])
            (hidden_s,) = np.diff([_later_s(each, run, scope).value for each, run in variants])
            share = hypot(overfit, _LEAST_DOUBT)
            gain = replace(gain, doubt=hypot(share, unseen_s / reference.mean_delay_s), lean=hidden)
            felt_s = replace(felt_s, doubt=weight * hypot(share * late_s, unseen_s), lean=weight * hidden_s)
        stations = {}
        for station, events in self._stations[scope].items():
            before, after = (each.sums.figures(network, events) for each in (trial.reference, operation))
            stations[station] = before, charged(before, after, overfit)
        return Comparison(
            response=response,
            reference=reference,
            proposal=charged(reference, trial.figures(operation, scope), overfit),
            stations=stations,
            gain=gain,
            passengers=float(trial.passengers[scope]),
            trip_change_s=planned_s + later_s.value,
            felt_change_s=felt_s,
            events_moved=moved,
            overfit=overfit,
        )


def charged(before: Figures, after: Figures, overfit: float) -> Figures:
    """Overfitting is charged as a share of the reference's delay and late arrivals."""
    punctualities = np.maximum(np.array(after[1:]) - overfit * (1 - np.array(before[1:])), 0)
    return Figures(after.mean_delay_s + overfit * before.mean_delay_s, *punctualities.tolist())


def _later_s(trial: Trial, operation: Operation, scope: int) -> Estimate:
    return operation.lateness_s[scope] - trial.reference.lateness_s[scope]
