"""The options as a planner would draw them: near the optimum, with only the changes that pay."""

from dataclasses import dataclass, replace
from math import inf
from time import perf_counter

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats
from railopt.maths.optimize.chains import Chains
from railopt.maths.optimize.cuts import Search
from railopt.maths.optimize.descent import Descent, Found, Taste
from railopt.maths.optimize.master import Master
from railopt.maths.optimize.optimizer import Optimizer, Optimum, failure, part_of_the_time, roundings
from railopt.maths.optimize.options import Aims, Objective, lateness_stand_in
from railopt.maths.optimize.rows import total
from railopt.maths.optimize.surface import CostSurface
from railopt.maths.simulate.evaluate import summarize

# Records are kept to the second at best, so a change that saves its trains less than this cannot be measured.
_LEAST_GAIN_S = 0.25
_MOST_CHANGES = 2
_ROUGH_GAP = 0.01  # enough for a stand-in; whoever asks for no more gets a shorter descent too
_REWEIGHTINGS = 2
_WIDENINGS = 2
_FIRST_SLOPE, _LEAST_SLOPE = 0.5, 0.2  # the share of a wider margin that lasts under the wary response


@dataclass(frozen=True, eq=False)
class _Task:
    option: str
    aims: Aims
    gap: float
    deadline: float
    objective: Objective
    chains: Chains


class Drawing:
    """Each option is solved without whole steps, rounded, and finished by a descent.

    It starts from the timetables of the options before it, and is no worse than any of them that it allows.
    """

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer, self._plan, self._simulation = optimizer, optimizer.plan, optimizer.simulation
        self._reference = np.zeros(len(self._plan))
        self._known = [self._reference]
        self._for_passengers: Search | None = None  # `few_changes` has the same relaxation

    def of(self, option: str, aims: Aims, gap: float, deadline: float, start_s: Floats | None) -> Optimum:
        if start_s is not None:
            self._known.append(self._plan.shifts(start_s))
        # A change that is shared out over passing times would count as several.
        chains = self._optimizer.chains(None if option == "few_changes" else aims.trips)
        task = _Task(option, aims, gap, deadline, Objective.of(self._simulation, option, aims), chains)
        margins_s = task.objective.limits.margins_s
        if option == "punctuality":
            task, search = self._for_punctuality(task)
        elif option in ("passengers", "few_changes"):
            search = self._for_passengers = self._for_passengers or self._relaxed(task, margins_s)
        else:
            search = self._relaxed(task, margins_s)
        if search.bound_s == inf and margins_s.any():
            margins_s = 0 * margins_s
            search = self._relaxed(task, margins_s)
        if search.bound_s == inf:
            raise failure(search.surface, inf)
        found = self._warily(task, search) if margins_s.any() else None
        for below_s in (margins_s, 0 * margins_s)[: 1 + margins_s.any()]:
            if found is None or found.cost_s == inf:
                found = self._descended(task, search, below_s)
        if found is None or found.cost_s == inf or self._changes_too_much(task, found):
            raise failure(search.surface, search.bound_s)
        shifts = found.shifts if self._beats_the_reference(task, found) else self._reference
        self._known.append(shifts)
        was_stopped = search.was_stopped or perf_counter() >= deadline
        return Optimum(
            search.surface.plan, task.objective, shifts, search.master.bound_for(task.objective), was_stopped
        )

    def _surface(self, task: _Task, margins_s: Floats) -> CostSurface:
        return CostSurface(self._optimizer.plan_for(task.option), task.objective.with_margins(margins_s))

    def _relaxed(self, task: _Task, margins_s: Floats, start: Floats | None = None) -> Search:
        starts = [self._known[-1] if start is None else start, self._reference]
        search = Search(
            Master(self._surface(task, margins_s)), starts, part_of_the_time(task.deadline), is_rough=True
        )
        search.gain_from_s = self._reference_cost_s(task)
        search.run_relaxed(task.gap)
        return search

    def _descended(self, task: _Task, search: Search, margins_s: Floats) -> Found:
        taste, starts = Taste(_LEAST_GAIN_S, effort=0.5 if task.gap >= _ROUGH_GAP else 1), roundings(search)
        if task.option == "punctuality":
            taste = replace(taste, punctual_s=task.aims.punctual_s)
        elif task.option == "few_changes":
            taste = replace(taste, most_changes=_MOST_CHANGES)
            starts = [self._reference] if self._plan.allows(self._reference) else starts
        descent = Descent(self._surface(task, margins_s), task.chains, self._optimizer.operation, taste)
        return descent.best(starts, self._known, search.master.limit_prices, task.deadline)

    def _warily(self, task: _Task, search: Search) -> Found | None:
        """Widen the margin until the limit holds under the wary response too; None if no gain is left then.

        A wider margin takes more added time, to which people respond in turn. So this is a secant search.
        """
        aims, aimed_s, is_counted = task.aims, task.objective.limits.margins_s, task.option == "few_changes"
        if aims.wary_response <= aims.response or task.option == "more_time":
            return None
        row, margins_s, last = int(aimed_s.argmax()), aimed_s.copy(), None

        def slack_s(shifts: Floats, response: float) -> float:
            times_s = self._plan.times_s(shifts)
            return float(
                task.objective.slack_s(times_s, self._simulation.delays_s(times_s, response).mean(axis=0))[
                    row
                ]
            )

        for widening in range(_WIDENINGS + 1):
            found = self._descended(task, search, margins_s) if is_counted else None
            shifts = found.shifts if found else search.centre.shifts
            now_s, wary_s = slack_s(shifts, aims.response), slack_s(shifts, aims.wary_response)
            if wary_s >= aimed_s[row] / 4 or widening == _WIDENINGS:
                break
            slope = (wary_s - last[1]) / (now_s - last[0]) if last and now_s > last[0] else _FIRST_SLOPE
            margins_s[row], last = (
                now_s + (aimed_s[row] / 2 - wary_s) / max(slope, _LEAST_SLOPE),
                (now_s, wary_s),
            )
            if not is_counted:
                search = self._relaxed(replace(task, gap=max(task.gap, _ROUGH_GAP / 2)), margins_s, shifts)
            if search.bound_s == inf or (found and found.cost_s == inf):
                return None
        found = found or self._descended(task, search, margins_s)
        is_wary = found.cost_s < inf and slack_s(found.shifts, aims.wary_response) >= 0
        return found if last is None or (is_wary and self._beats_the_reference(task, found)) else None

    def _for_punctuality(self, task: _Task) -> tuple[_Task, Search]:
        """Fit the stand-in to the reference's delays, then to those and the delays of its own optimum."""
        delays_s, plan, aims, start = [self._simulation.reference_delays_s], self._plan, task.aims, None
        for _ in range(_REWEIGHTINGS):
            cost = lateness_stand_in(plan.network, np.vstack(delays_s), aims.punctual_s, plan.column[:-1])
            task = replace(task, objective=replace(task.objective, cost=cost))
            search = self._relaxed(
                replace(task, gap=max(task.gap, _ROUGH_GAP)), task.objective.limits.margins_s, start
            )
            start = search.centre.shifts
            delays_s.append(self._simulation.delays_s(plan.times_s(start), aims.response))
        return task, search

    def _changes_too_much(self, task: _Task, found: Found) -> bool:
        """Merely putting a reference on the step can change a train in places that no move undoes."""
        network = self._plan.network
        changes_s = network.durations_s(self._plan.times_s(found.shifts)) - network.durations_s(
            network.events.time_s
        )
        ends = network.processes.to_event[
            network.processes.along_trains() & (np.abs(changes_s) > 10 * TOLERANCE_S)
        ]
        counts = np.unique(network.events.train[ends], return_counts=True)[1]
        return task.option == "few_changes" and bool((counts > _MOST_CHANGES).any())

    def _beats_the_reference(self, task: _Task, found: Found) -> bool:
        """The reference has no margin, and the descent blurs what is late. So this is the last word."""
        plan, simulation, aims = self._plan, self._simulation, task.aims
        reference_s, delays_s = plan.network.events.time_s, simulation.reference_delays_s
        is_allowed = self._optimizer.plan_for(task.option).allows(self._reference) and np.array_equal(
            plan.base_s, reference_s
        )
        if not is_allowed or (task.objective.slack_s(reference_s, delays_s.mean(axis=0)) < -1e-9).any():
            return True
        times_s = plan.times_s(found.shifts)
        new_delays_s = simulation.delays_s(times_s, aims.response)
        if task.option == "punctuality":
            before = summarize(plan.network, reference_s, delays_s, punctual_s=aims.punctual_s)
            return (
                summarize(plan.network, times_s, new_delays_s, punctual_s=aims.punctual_s).punctuality
                > before.punctuality
            )
        # A descent that ran out of work leaves changes that do not pay, beside a gain that does.
        value_s = task.objective.cost.at(times_s - reference_s, new_delays_s.mean(axis=0))
        return min(found.cost_s, value_s + _LEAST_GAIN_S) < self._reference_cost_s(task)

    def _reference_cost_s(self, task: _Task) -> float:
        cost = task.objective.cost
        return cost.base_s + total(cost.delay_costs, self._simulation.reference_delays_s.mean(axis=0))
