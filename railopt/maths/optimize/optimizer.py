"""One network and its disturbances, optimised for one option after another."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from railopt.errors import RailoptError
from railopt.maths.model.network import Floats, Network
from railopt.maths.model.travel import Trips
from railopt.maths.optimize.chains import Chains
from railopt.maths.optimize.cuts import Search
from railopt.maths.optimize.descent import Descent, Taste
from railopt.maths.optimize.extensive import full_model, solve_full_model
from railopt.maths.optimize.least_change import nearest_optimum, without_needless_moves
from railopt.maths.optimize.master import Master
from railopt.maths.optimize.moves import Operation
from railopt.maths.optimize.options import Aims, Objective, lateness_stand_in
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.rules import unreachable
from railopt.maths.optimize.surface import CostSurface
from railopt.maths.simulate.evaluate import summarize
from railopt.maths.simulate.propagate import Simulation

DEFAULT_GAP = 1e-4
MOST_CHANGES = 2

# On a coarse step, or with few events times cycles, the exact optimum is only a few quick rounds further.
_COARSE_STEP_S = 30
_FEW_DELAYS = 10_000
_CLOSING_ROUNDS = 40
# Records are kept to the second at best, so a change that saves its trains less than this cannot be measured.
_LEAST_GAIN_S = 0.25
_THRESHOLDS = (0.1, 0.3, 0.5, 0.7, 0.9)
_REWEIGHTINGS = 2
_STAND_IN_GAP = 0.01  # a stand-in is not worth solving closely
_SEARCH_SHARE_OF_TIME = 0.8


class NotFoundError(RailoptError):
    """The search found no timetable, and no proof that none exists."""


class Optimum(NamedTuple):
    """The best timetable found for an objective, and a bound that none is below."""

    plan: Plan
    objective: Objective
    shifts: Floats
    bound_s: float
    was_stopped: bool  # by the time limit


class Optimizer:
    """The options share the plan and the simulation, and start from each other's cuts and timetables."""

    def __init__(self, network: Network, disturbances_s: Floats, step_s: float) -> None:
        self.plan, self.simulation = Plan.of(network, step_s), Simulation(network, disturbances_s)
        self._disturbances_s = disturbances_s
        self._known = [np.zeros(len(self.plan))]
        self._searches: dict[tuple[str, float], Search] = {}

    def by_cuts(self, option: str, aims: Aims, gap: float, deadline: float) -> Optimum:
        """The optimum of an option that is a linear programme, as near as the search can prove it."""
        surface = CostSurface(self._plan(option), Objective.of(self.simulation, option, aims))
        plan = surface.plan
        search = Search(Master(surface), self._known[:1], _part_of_the_time(deadline))
        search.run_relaxed(gap)
        if plan.step_s and not search.is_over(gap):
            descent = Descent(surface, self._chains(None), self._operation, Taste())
            found = descent.best(_roundings(search), [search.best.shifts], search.penalties, search.deadline)
            search.offer(found.shifts)
            search.run_whole(gap)
        if search.best.excess_s:
            raise _failure(surface, search.bound_s)
        is_small = len(plan.network.events) * self.simulation.cycles <= _FEW_DELAYS
        if search.is_within(DEFAULT_GAP, search.best) and (plan.step_s >= _COARSE_STEP_S or is_small):
            search.run_relaxed(gap=0, rounds=_CLOSING_ROUNDS)
        shifts = without_needless_moves(surface, search.best.shifts, deadline)
        if search.is_within(0, search.best):
            shifts = nearest_optimum(search, shifts)
        return Optimum(plan, surface.objective, shifts, search.bound_s, perf_counter() >= search.deadline)

    def by_full_model(self, option: str, aims: Aims, gap: float, deadline: float) -> Optimum:
        plan, objective = self._plan(option), Objective.of(self.simulation, option, aims)
        surface, full = (
            CostSurface(plan, objective),
            full_model(plan.network, self._disturbances_s, objective, plan.step_s),
        )
        stop_at = _part_of_the_time(deadline)
        times_s, bound_s = solve_full_model(full, gap, stop_at)
        best = surface.judge(np.zeros(len(plan)))
        if times_s is not None and (found := surface.judge(plan.shifts(times_s))).beats(best):
            best = found
        if best.excess_s:
            raise _failure(surface, bound_s)
        return Optimum(
            plan,
            objective,
            without_needless_moves(surface, best.shifts, deadline),
            bound_s,
            perf_counter() >= stop_at,
        )

    def as_drawn(
        self, option: str, aims: Aims, gap: float, deadline: float, start_s: Floats | None
    ) -> Optimum:
        """An option as a planner would draw it: near the optimum, with only the changes that pay."""
        objective, taste = Objective.of(self.simulation, option, aims), Taste(_LEAST_GAIN_S)
        if start_s is not None:
            self._known.append(self.plan.shifts(start_s))
        if option == "punctuality":
            taste = replace(taste, punctual_s=aims.punctual_s)
            objective, search = self._for_punctuality(objective, aims, max(gap, _STAND_IN_GAP), deadline)
        else:
            relaxed = "passengers" if option == "few_changes" else option
            search = self._searches.get((relaxed, aims.response)) or self._relaxed(
                relaxed, objective, gap, deadline
            )
        starts, others, trips = _roundings(search), self._known, aims.trips
        if option == "few_changes":
            taste, trips = replace(taste, most_changes=MOST_CHANGES), None
            starts = others[:1] if self.plan.allows(others[0]) else starts
        surface = search.surface
        chains = self._chains(trips)
        found = Descent(surface, chains, self._operation, taste).best(
            starts, others, search.penalties, deadline
        )
        if objective.limits.margins_s.any():
            # The reference has no margin, and may still be the best.
            surface = CostSurface(surface.plan, objective)
            others = others if found.cost_s == inf else others[:1]
            bare = Descent(surface, chains, self._operation, taste).best(
                [], others, search.penalties, deadline, found.cost_s
            )
            found = min(found, bare, key=lambda each: each.cost_s)
        bound_s = search.master.bound_without_margins(objective.limits.rows.floor, search.bound_s)
        if found.cost_s == inf:
            raise _failure(surface, bound_s)
        shifts = self._most_punctual(found.shifts, surface, aims) if taste.punctual_s else found.shifts
        self._known.append(shifts)
        return Optimum(
            surface.plan, objective, shifts, bound_s, search.was_stopped or perf_counter() >= deadline
        )

    def _relaxed(self, option: str, objective: Objective, gap: float, deadline: float) -> Search:
        """Search without whole steps, within the margins if they can be kept."""
        siblings = [
            search for (_, response), search in self._searches.items() if response == objective.response
        ]
        for aimed in (objective.with_margins(), objective):
            master = Master(CostSurface(self._plan(option), aimed))
            for sibling in siblings[-1:]:
                master.add_cuts(master.surface.adopted(sibling.master.cuts, sibling.surface))
            starts = [
                *self._known[-1:],
                *(sibling.centre.shifts for sibling in siblings[-1:]),
                self._known[0],
            ]
            search = Search(master, starts, _part_of_the_time(deadline), is_rough=True)
            search.run_relaxed(gap)
            if search.bound_s < inf or not objective.limits.margins_s.any():
                break
        self._searches.pop((option, objective.response), None)
        self._searches[option, objective.response] = search
        return search

    def _for_punctuality(
        self, objective: Objective, aims: Aims, gap: float, deadline: float
    ) -> tuple[Objective, Search]:
        """Fit the stand-in to the reference's delays, then to those and the delays of its own optimum."""
        delays_s, place = [self.simulation.reference_delays_s], self.plan.column[:-1]
        for _ in range(_REWEIGHTINGS):
            cost = lateness_stand_in(self.plan.network, np.vstack(delays_s), aims.punctual_s, place)
            search = self._relaxed("punctuality", replace(objective, cost=cost), gap, deadline)
            delays_s.append(self.simulation.delays_s(self.plan.times_s(search.centre.shifts), aims.response))
        return search.surface.objective, search

    def _most_punctual(self, shifts: Floats, surface: CostSurface, aims: Aims) -> Floats:
        """The descent blurs the threshold, so the real share has the last word on leaving the reference."""

        def punctuality(each: Floats) -> float:
            times_s = self.plan.times_s(each)
            delays_s = self.simulation.delays_s(times_s, aims.response)
            return summarize(self.plan.network, times_s, delays_s, punctual_s=aims.punctual_s).punctuality

        reference = self._known[0]
        stays = not surface.judge(reference).excess_s and not punctuality(shifts) > punctuality(reference)
        return reference if stays else shifts

    def _plan(self, option: str) -> Plan:
        return self.plan.without_budgets() if option == "more_time" else self.plan

    def _chains(self, trips: Trips | None) -> Chains:
        events = self.plan.network.events
        stops = np.ones(len(events), dtype=np.bool_) if trips is None else trips.stops
        return Chains.of(self.plan, ~stops & (events.weight == 0))

    @cached_property
    def _operation(self) -> Operation:
        return Operation.of(self.plan, self.simulation)


def _roundings(search: Search) -> Sequence[Floats]:
    """Rounding up from any one threshold keeps all differences of two times."""
    centre = search.centre.shifts
    if not search.surface.plan.step_s:
        return [centre]
    return [search.best.shifts, *(np.floor(centre + threshold) for threshold in _THRESHOLDS)]


def _part_of_the_time(deadline: float) -> float:
    now = perf_counter()
    return now + _SEARCH_SHARE_OF_TIME * (deadline - now)


def _failure(surface: CostSurface, bound_s: float) -> RailoptError:
    if bound_s == inf:
        return unreachable(surface.plan.network, surface.plan.step_s, surface.objective.limits.names)
    return NotFoundError(
        "the search ended without a timetable that meets every budget and delay limit, though one may "
        "exist; try a finer step, looser limits or more time"
    )
