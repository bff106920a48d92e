"""The options as a planner would draw them: near the optimum, with only the changes that pay."""

from dataclasses import dataclass, replace
from math import inf
from time import perf_counter

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats
from railopt.maths.optimize.chains import SlotChains
from railopt.maths.optimize.cuts import Search
from railopt.maths.optimize.descent import Descent, Reached, Taste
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
_LESSER_MARGINS = (0.7, 0)  # tried in turn where the whole margin is out of reach


@dataclass(frozen=True, eq=False)
class _Task:
    option: str
    aims: Aims
    gap: float
    deadline: float
    objective: Objective
    chains: SlotChains


class Drawing:
    """Each option is solved without whole steps, rounded, and finished by a descent.

    It starts from the timetables of the options before it, and is no worse than any of them that it allows.
    """

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer, self._plan, self._simulation = optimizer, optimizer.plan, optimizer.simulation
        self._reference = np.zeros(len(self._plan))
        self._known = [self._reference]
        self._for_passengers: Search | None = None  # `few_changes` has the same relaxation

    def of(self, option: str, aims: Aims, gap: float, deadline: float) -> Optimum:
        # A change that is shared out over passing times would count as several.
        chains = self._optimizer.chains(None if option == "few_changes" else aims.trips)
        task = _Task(option, aims, gap, deadline, Objective.of(self._simulation, option, aims), chains)
        margins_s = task.objective.limits.margins_s
        fallbacks_s = [share * margins_s for share in _LESSER_MARGINS] if margins_s.any() else []
        if option == "punctuality":
            task, search = self._for_punctuality(task)
        elif option in ("passengers", "few_changes"):
            search = self._for_passengers = self._for_passengers or self._relaxed(task, margins_s)
        else:
            search = self._relaxed(task, margins_s)
        while search.bound_s == inf and fallbacks_s:
            margins_s = fallbacks_s.pop(0)
            search = self._relaxed(task, margins_s)
        if search.bound_s == inf:
            raise failure(search.surface, inf)
        found = self._descended(task, search, margins_s)
        while found.cost_s == inf and fallbacks_s:
            found = self._descended(task, search, fallbacks_s.pop(0))
        if found.cost_s == inf or self._changes_too_much(task, found):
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

    def _descended(self, task: _Task, search: Search, margins_s: Floats) -> Reached:
        taste, starts = Taste(_LEAST_GAIN_S, effort=0.5 if task.gap >= _ROUGH_GAP else 1), roundings(search)
        if task.option == "punctuality":
            taste = replace(taste, punctual_s=task.aims.punctual_s)
        elif task.option == "few_changes":
            taste = replace(taste, most_changes=_MOST_CHANGES)
            starts = [self._reference] if self._plan.allows(self._reference) else starts
        descent = Descent(self._surface(task, margins_s), task.chains, self._optimizer.wiring, taste)
        return descent.best(starts, self._known, search.master.limit_prices, task.deadline)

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

    def _changes_too_much(self, task: _Task, found: Reached) -> bool:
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

    def _beats_the_reference(self, task: _Task, found: Reached) -> bool:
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
