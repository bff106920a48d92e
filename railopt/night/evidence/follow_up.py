"""For each change of plan in the history, what the days before it predict beside what happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from railopt.config.settings import Settings
from railopt.maths.model.network import Floats, Indices, Mask
from railopt.maths.optimize.options import DEFAULT_RESPONSE
from railopt.maths.simulate.propagate import Simulation
from railopt.night.evidence.changes import PlanChange, date_of, find_changes
from railopt.night.evidence.judge import whole_days
from railopt.night.evidence.response import Response, Slowdown, response_from, slowdowns
from railopt.night.fit.fitted import Fit, fit_disturbances
from railopt.night.fit.headways import CUT_S, links_between_trains
from railopt.night.problem.memory import EarlierOption
from railopt.night.problem.model import Model, Part
from railopt.night.problem.prepare import Problem
from railopt.notices import Notice

_CYCLES, _STREAM = 1000, 21
# Each prediction takes a fit of its own, so only the newest changes get one, and on a network only a few.
_MOST_PREDICTED, _MOST_EVENTS_FITTED = 12, 100_000
# An unchanged train is no control if the change is predicted to move its delay by this share, and a second.
_HINDERED = 0.05
_LEAST_RESEMBLANCE = 0.5
_ROUNDS = 5


class Resemblance(NamedTuple):
    option: str
    share: float
    was_advised: bool


class FollowUp(NamedTuple):
    """Changes are in the mean delay of the whole part, and NaN where they are not known."""

    part: Part
    changed_on: date
    days_before: int
    days_after: int
    changed_trains: int
    control_trains: int
    affected_share: float
    before_mean_delay_s: float
    predicted_change_s: float
    cautious_change_s: float
    observed_change_s: float
    observed_margin_s: float
    response: Response | None
    resemblance: Resemblance | None


class _Prediction(NamedTuple):
    """Mean delay per event."""

    old_s: Floats
    new_s: Floats
    cautious_s: Floats


@dataclass(frozen=True, eq=False)
class TrackRecord:
    problem: Problem
    fit: Fit

    @cached_property
    def _slowdowns(self) -> dict[PlanChange, list[Slowdown]]:
        if (replay := self.fit.replay) is None:
            return {}
        return {
            change: list(slowdowns(self.fit.network, replay.chains, replay.log, change))
            for change in find_changes(replay.chains, replay.log)
        }

    @property
    def _all_slowdowns(self) -> list[Slowdown]:
        return [each for own in self._slowdowns.values() for each in own]

    @cached_property
    def response(self) -> float:
        """The setting, or else what the changes show. Rounded, so that one more day seldom moves it."""
        return self._response_of(self._all_slowdowns)

    @property
    def possible_response(self) -> float:
        """The default, unless the changes rule it out. Advice adds time on other sections than they did."""
        return round(min(response_from(self._all_slowdowns).high, DEFAULT_RESPONSE), 2)

    def notices(self) -> Iterator[Notice]:
        if self._all_slowdowns and self.problem.settings.response is None:
            _, low, high = response_from(self._all_slowdowns)
            changes = sum(map(bool, self._slowdowns.values()))
            message = (
                f"The response is taken as {self.response:.2f} ({low:.2f} to {high:.2f}), from {changes}"
                " change(s) of plan in the history. Set `response` to use another."
            )
            yield Notice("response_from_history", message, "note")

    def follow_ups(self) -> Iterator[FollowUp]:
        affordable = min(max(_MOST_EVENTS_FITTED // len(self.fit.network.events), 1), _MOST_PREDICTED)
        newest = list(self._slowdowns)[-affordable:]
        for change in self._slowdowns:
            prediction = self._predicted(change) if change in newest else None
            for part in self.fit.model.parts:
                if found := self._follow_up(change, part, prediction):
                    yield found

    def _response_of(self, found: Sequence[Slowdown]) -> float:
        stated = self.problem.settings.response
        return round(response_from(found).value, 2) if stated is None else stated

    def _predicted(self, change: PlanChange) -> _Prediction | None:
        """As on the eve of the change: with the old plan as the reference, and no later record."""
        assert self.fit.replay is not None
        days = self.fit.replay.log.day[change.before[:, change.changed & change.alike].any(axis=1)]
        if not len(days):
            return None
        reference_s = self.fit.network.events.time_s
        old_s, new_s = (reference_s + change.alike * each for each in (change.old_s, change.new_s))
        window = {
            "history_from": date_of(days[0]),
            "history_to": date_of(days[-1]),
            "history_length_days": None,
        }
        settings: Settings = self.problem.settings.model_copy(update=window)
        fit = fit_disturbances(_replanned(self.problem.model, old_s, new_s), self.problem.history, settings)
        assert fit.replay is not None
        days = np.intersect1d(days, fit.replay.log.days)
        scenarios = fit.scenarios(whole_days(fit, days, _CYCLES), (settings.seed, _STREAM), days)
        simulation = Simulation(fit.network, scenarios.disturbances_s)
        known = [each for each in self._all_slowdowns if each.day < change.day]
        worlds = (old_s, 0.0), (new_s, 0.0), (new_s, self._response_of(known))
        return _Prediction(*(simulation.delays_s(*world).mean(axis=0) for world in worlds))

    def _follow_up(self, change: PlanChange, part: Part, prediction: _Prediction | None) -> FollowUp | None:
        assert self.fit.replay is not None
        log, train = self.fit.replay.log, change.train
        events = np.flatnonzero(part.events & (self.fit.network.events.weight > 0))
        if not change.changed[events].any():
            return None
        delays_s = np.maximum(log.logged_s[:, events] - log.planned_s[:, events], 0)
        before, after = (each[:, train[events]] & ~np.isnan(delays_s) for each in change.train_days)
        weights = self.fit.network.events.weight[events] * (before.any(axis=0) & after.any(axis=0))
        changed = change.changed[events] & (weights > 0)
        if not changed.any():
            return None
        affected = changed
        # Trains with other stops cannot be simulated. Beside some that can, they are left out of both sides.
        if prediction is not None and (simulated := changed & change.alike[events]).any():
            old_s, new_s = (np.bincount(train[events], weights * each[events]) for each in prediction[:2])
            least_s = np.maximum(_HINDERED * old_s, np.bincount(train[events], weights))
            affected = simulated | ((np.abs(new_s - old_s) > least_s)[train[events]] & ~changed)
        else:
            prediction = None
        shares, controls = weights * affected / weights.sum(), weights * (~affected & ~changed)
        observed_s, margin_s = observed_change_s(log.day, delays_s, before, after, shares, controls)
        predicted_s, cautious_s = (
            (float(shares @ (each - prediction.old_s)[events]) for each in prediction[1:])
            if prediction
            else (nan, nan)
        )
        own = [each for each in self._slowdowns[change] if part.events[each.events].any()]
        return FollowUp(
            part,
            date_of(change.first_day[events[changed]].min()),
            days_before=int(before[:, changed].any(axis=1).sum()),
            days_after=int(after[:, changed].any(axis=1).sum()),
            changed_trains=len(np.unique(train[events[changed]])),
            control_trains=len(np.unique(train[events[controls > 0]])),
            affected_share=float(shares.sum()),
            before_mean_delay_s=float(np.average(_means(delays_s, before), weights=weights)),
            predicted_change_s=predicted_s,
            cautious_change_s=cautious_s,
            observed_change_s=observed_s,
            observed_margin_s=margin_s,
            response=response_from(own) if own else None,
            resemblance=self._resemblance(change, part),
        )

    def _resemblance(self, change: PlanChange, part: Part) -> Resemblance | None:
        """An earlier option goes by the times of its own reference, so only those of the old plan match."""
        assert self.problem.day is not None
        (spelling,) = (
            each.spelling for each in self.problem.day.area.alignments if each.name == part.corridor
        )
        events, own = self.fit.network.events, part.events
        stations = (spelling.get(station, station) for station in events.station[own].tolist())
        old_s = (events.time_s + change.old_s)[own].tolist()
        keys = list(zip(stations, events.kind[own].tolist(), old_s, strict=True))
        earlier = self.problem.memory.options.get((part.corridor, part.direction), ())
        found = [_likeness(each, keys, (change.new_s - change.old_s)[own]) for each in earlier]
        best = max(found, key=lambda each: (each.share, each.was_advised), default=None)
        return best if best and best.share >= _LEAST_RESEMBLANCE else None


def observed_change_s(
    day: Indices, delays_s: Floats, before: Mask, after: Mask, shares: Floats, controls: Floats
) -> tuple[float, float]:
    """The change in delay (rows, events), summed by `shares`, and half of its 95% interval.

    Each day's excess on the events with weight in `controls` is taken off first.
    """
    counted = (before | after) & (controls > 0)
    excess_s = np.zeros((len(day), 1))
    for _ in range(_ROUNDS if counted.any() else 0):  # Not every control is recorded on every day.
        unusual_s = np.where(counted, delays_s - _means(delays_s - excess_s, counted), 0)
        excess_s = (unusual_s @ controls / np.maximum(counted @ controls, 1e-9))[:, None]
    adjusted_s = delays_s - excess_s
    change_s, daily_s, sides = 0.0, np.zeros(len(day)), []
    for sign, cells in (-1, before), (1, after):
        means_s = _means(adjusted_s, cells)
        change_s += sign * float(shares @ means_s)
        daily_s += np.where(cells, adjusted_s - means_s, 0) @ (shares / np.maximum(cells.sum(axis=0), 1))
        sides.append(np.flatnonzero(cells[:, shares > 0].any(axis=1)))
    if (freedom := min(map(len, sides)) - 1) < 1:
        return change_s, inf
    # Weather and works last, so the days of a week may be less than independent.
    variance = sum(
        max(_variance(daily_s[rows], day[rows]), _variance(daily_s[rows], (day[rows] + 3) // 7))
        for rows in sides
    )
    return change_s, float(stdtrit(freedom, 0.975)) * sqrt(variance)


def _variance(errors_s: Floats, group: Indices) -> float:
    sums_s = np.bincount(np.unique(group, return_inverse=True)[1], errors_s)
    return float((sums_s**2).sum()) * len(sums_s) / max(len(sums_s) - 1, 1)


def _means(values: Floats, cells: Mask) -> Floats:
    means: Floats = values.sum(axis=0, where=cells) / np.maximum(cells.sum(axis=0), 1)
    return means


def _replanned(model: Model, old_s: Floats, new_s: Floats) -> Model:
    """The model before its fit, with the old plan as its reference."""
    network, processes = model.network, model.network.processes
    planned_s, old_planned_s = network.durations_s(network.events.time_s), network.durations_s(old_s)
    scaled = (processes.kind == "run") & (model.min_source == "assumed") & (planned_s > 0)
    min_s = processes.min_s * np.where(scaled, old_planned_s / np.maximum(planned_s, 1), 1)
    min_s = np.minimum(min_s, old_planned_s)
    # Two trains that either plan has in another order than the reference pass no delay on.
    links = links_between_trains(network)
    shortest_s = np.minimum(old_planned_s, network.durations_s(new_s))[links]
    min_s[links] = np.where(
        shortest_s < np.minimum(planned_s[links], 0), shortest_s + CUT_S, np.minimum(min_s[links], shortest_s)
    )
    retimed = replace(network, events=replace(network.events, time_s=old_s))
    return replace(model, network=retimed.with_processes(min_s=min_s))


def _likeness(earlier: EarlierOption, keys: list[tuple[str, str, float]], shifts_s: Floats) -> Resemblance:
    proposed_s = np.array([earlier.shifts_s.get(key, 0.0) for key in keys])
    moved_s = np.abs(proposed_s).sum() + np.abs(shifts_s).sum()
    share = 1 - np.abs(proposed_s - shifts_s).sum() / moved_s if moved_s else 0
    return Resemblance(earlier.option, float(share), earlier.was_advised)
