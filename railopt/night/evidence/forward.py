"""Goes forward in time: draws an option from earlier days, and judges it on the days that follow."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railopt.config.settings import Settings
from railopt.errors import InfeasibleError
from railopt.maths.model.network import Floats, Indices, Mask
from railopt.maths.optimize.optimizer import NotFoundError
from railopt.maths.optimize.options import Aims
from railopt.maths.optimize.solve import Solution, optimize_options
from railopt.night.evidence.changes import date_of
from railopt.night.evidence.judge import whole_days
from railopt.night.evidence.trial import Estimate, Operation, Trial
from railopt.night.fit.fitted import Fit
from railopt.night.fit.minima import minimum_times

# The folds are the newest three sixths of the history, each from one to four working weeks long.
_FOLDS, _FOLD_DAYS, _LEAST_EARLIER_DAYS = 3, (5, 20), 10
_JUDGED_CYCLES, _MOST_CYCLES = 700, 1500
_ROUGH_GAP = 1e-2
_EARLIER_STREAM, _LATER_STREAM = 22, 23


class Outturn(NamedTuple):
    """One scope on some days, with the response."""

    reference_s: float  # its mean delay
    delay_change_s: Estimate
    felt_change_s: Estimate  # NaN with no passengers


class Fold(NamedTuple):
    fitted_to: date
    days: list[date]
    outturns: list[Outturn]  # per scope


class Forward(NamedTuple):
    folds: list[Fold]  # the oldest first
    newest: Fold  # the timetable itself on the days of the last fold, which its fit has seen


class ForwardTest:
    """`drawn_for` has the aims of the options that were optimised for others than they are judged by."""

    def __init__(
        self,
        fit: Fit,
        scopes: Sequence[Mask],
        aims: Aims,
        settings: Settings,
        drawn_for: Mapping[str, Aims] | None = None,
    ) -> None:
        self._drawn_for = drawn_for or {}
        self._fit, self._scopes, self._aims, self._settings = fit, scopes, aims, settings
        self._days = days = np.zeros(0, np.int64) if fit.replay is None else fit.replay.log.days
        length = int(np.clip(len(days) // (2 * _FOLDS), *_FOLD_DAYS))
        cuts = (len(days) - length * back for back in range(_FOLDS, 0, -1))
        self._splits = [(days[:cut], days[cut : cut + length]) for cut in cuts if cut >= _LEAST_EARLIER_DAYS]
        self._folds: dict[str, list[Fold]] = {}

    def prepare(self, options: Collection[str]) -> None:
        """Options are quicker solved together than one by one."""
        options = [each for each in options if each not in self._folds]
        self._folds |= {each: [] for each in options}
        if not options:
            return
        fits = self._earlier_fits()
        with ThreadPoolExecutor(1) as beside:  # The next fold is fitted while this one is solved.
            coming = beside.submit(next, fits, None)
            for number, (earlier, _) in enumerate(self._splits):
                fit, coming = coming.result(), beside.submit(next, fits, None)
                assert fit is not None
                for option, times_s in self._drawn(options, fit).items():
                    self._folds[option].append(self._judged(times_s, number, earlier))

    def of(self, option: str, times_s: Floats) -> Forward | None:
        """None if the history is too short."""
        if not self._splits:
            return None
        self.prepare([option])
        return Forward(self._folds[option], self._judged(times_s, -1, self._days))

    def of_draft(self, run: Callable[[Trial], Operation]) -> Forward | None:
        """It was drawn from no days, so it has no folds. `run` operates it with the response."""
        return Forward([], self._fold(run(self._trials[-1]), -1, self._days)) if self._splits else None

    def _earlier_fits(self) -> Iterator[Fit]:
        fit = None
        for earlier, _ in self._splits:
            yield (fit := self._fit.refitted(earlier, self._settings.seed, near=fit))

    def _drawn(self, options: Sequence[str], earlier: Fit) -> dict[str, Floats]:
        """Even the minimum times know of no other days."""
        settings, replay = self._settings, earlier.replay
        assert replay is not None
        min_s, _ = minimum_times(replay.assumed, replay.chains, replay.durations, replay.log)
        # A limit on delay that the whole history meets may be out of reach on a part of it.
        network = replace(self._fit.network.with_processes(min_s=min_s), delay_limits=())
        fit = Fit(replace(self._fit.model, network=network), replay)
        cycles = min(whole_days(fit, replay.log.days, settings.cycles), max(settings.cycles, _MOST_CYCLES))
        seen_s, found = fit.draw(cycles, (settings.seed, _EARLIER_STREAM)), dict[str, Solution]()
        aims_of = {option: self._drawn_for.get(option, self._aims) for option in options}
        for aims in dict.fromkeys(aims_of.values()):
            with suppress(InfeasibleError, NotFoundError):
                found |= optimize_options(
                    network,
                    seen_s,
                    [option for option in options if aims_of[option] is aims],
                    aims,
                    step_s=fit.model.step_s,
                    gap=max(settings.gap, _ROUGH_GAP),
                    time_limit_s=settings.time_limit_s / _FOLDS,
                )
        return {option: solution.times_s for option, solution in found.items()}

    @cached_property
    def _trials(self) -> list[Trial]:
        fit, seed = self._fit, (self._settings.seed, _LATER_STREAM)
        drawn = (fit.scenarios(whole_days(fit, days, _JUDGED_CYCLES), seed, days) for _, days in self._splits)
        return [Trial(fit.network, scenarios, self._scopes, self._aims) for scenarios in drawn]

    def _judged(self, times_s: Floats, number: int, fitted: Indices) -> Fold:
        return self._fold(self._trials[number].run(times_s, self._aims.response), number, fitted)

    def _fold(self, after: Operation, number: int, fitted: Indices) -> Fold:
        before, aims = self._trials[number].reference, self._aims
        outturns = [
            Outturn(
                before.delay_s[scope].value,
                after.delay_s[scope] - before.delay_s[scope],
                (after.lateness_s[scope] - before.lateness_s[scope]).scaled(
                    aims.lateness_weight, plus=float(after.planned_change_s[scope])
                ),
            )
            for scope in range(len(self._scopes))
        ]
        return Fold(date_of(fitted[-1]), [date_of(day) for day in self._splits[number][1]], outturns)


def pooled(outturns: Sequence[Outturn]) -> Outturn:
    """Of folds of one length."""

    def mean(estimates: Sequence[Estimate]) -> Estimate:
        errors = np.concatenate([each.errors for each in estimates])
        total = Estimate(sum(each.value for each in estimates), errors, sum(each.days for each in estimates))
        return total.scaled(1 / len(estimates))

    references_s, delays_s, felts_s = zip(*outturns, strict=True)
    return Outturn(float(np.mean(references_s)), mean(delays_s), mean(felts_s))
