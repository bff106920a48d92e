"""One network and its disturbances, and the exact search for one option."""

from collections.abc import Sequence
from functools import cached_property
from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from railopt.errors import RailoptError
from railopt.maths.model.network import Floats, Network
from railopt.maths.model.travel import Trips
from railopt.maths.optimize.chains import SlotChains
from railopt.maths.optimize.cuts import Search
from railopt.maths.optimize.descent import Descent, Taste
from railopt.maths.optimize.extensive import full_model, solve_full_model
from railopt.maths.optimize.least_change import nearest_optimum, without_needless_moves
from railopt.maths.optimize.master import Master
from railopt.maths.optimize.options import Aims, Objective
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.rules import unreachable
from railopt.maths.optimize.sketch import Wiring
from railopt.maths.optimize.surface import CostSurface
from railopt.maths.simulate.propagate import Simulation

DEFAULT_GAP = 1e-4

# On a coarse step, or with few events times cycles, the exact optimum is only a few quick rounds further.
_COARSE_STEP_S = 30
_FEW_DELAYS = 10_000
_CLOSING_ROUNDS = 40
_THRESHOLDS = (0.1, 0.3, 0.5, 0.7, 0.9)
_NEAR = 2e-3  # A rounding that passes a limit is seldom mended to less than this gap.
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
    """What all options share: the plan, the simulation, and the layout for a descent."""

    def __init__(self, network: Network, disturbances_s: Floats, step_s: float) -> None:
        self.plan, self.simulation = Plan.of(network, step_s), Simulation(network, disturbances_s)
        self._disturbances_s = disturbances_s

    def by_cuts(self, option: str, aims: Aims, gap: float, deadline: float) -> Optimum:
        """The optimum of an option that is a linear programme, as near as the search can prove it."""
        surface = CostSurface(self.plan_for(option), Objective.of(self.simulation, option, aims))
        plan = surface.plan
        search = Search(Master(surface), [np.zeros(len(plan))], part_of_the_time(deadline))
        search.run_relaxed(gap)
        if plan.step_s and not search.is_over(gap):
            descent = Descent(surface, self.chains(None), self.wiring, Taste())
            starts = [] if search.is_within(_NEAR, search.best) else roundings(search)
            found = descent.best(starts, [search.best.shifts], search.master.limit_prices, search.deadline)
            search.offer(found.shifts)
            search.run_whole(gap)
        if search.best.excess_s:
            raise failure(surface, search.bound_s)
        is_small = len(plan.network.events) * self.simulation.cycles <= _FEW_DELAYS
        if search.is_within(DEFAULT_GAP, search.best) and (plan.step_s >= _COARSE_STEP_S or is_small):
            search.run_relaxed(gap=0, rounds=_CLOSING_ROUNDS)
        shifts = without_needless_moves(surface, search.best.shifts, deadline)
        if search.is_within(0, search.best):
            shifts = nearest_optimum(search, shifts)
        return Optimum(plan, surface.objective, shifts, search.bound_s, perf_counter() >= search.deadline)

    def by_full_model(self, option: str, aims: Aims, gap: float, deadline: float) -> Optimum:
        plan, objective = self.plan_for(option), Objective.of(self.simulation, option, aims)
        surface, full = (
            CostSurface(plan, objective),
            full_model(plan.network, self._disturbances_s, objective, plan.step_s),
        )
        stop_at = part_of_the_time(deadline)
        times_s, bound_s = solve_full_model(full, gap, stop_at)
        best = surface.judge(np.zeros(len(plan)))
        if times_s is not None and (found := surface.judge(plan.shifts(times_s))).beats(best):
            best = found
        if best.excess_s:
            raise failure(surface, bound_s)
        return Optimum(
            plan,
            objective,
            without_needless_moves(surface, best.shifts, deadline),
            bound_s,
            perf_counter() >= stop_at,
        )

    def plan_for(self, option: str) -> Plan:
        return self.plan.without_budgets() if option == "more_time" else self.plan

    def chains(self, trips: Trips | None) -> SlotChains:
        events = self.plan.network.events
        stops = np.ones(len(events), dtype=np.bool_) if trips is None else trips.stops
        return SlotChains.of(self.plan, ~stops & (events.weight == 0))

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring.of(self.plan, self.simulation)


def roundings(search: Search) -> Sequence[Floats]:
    """Rounding up from any one threshold keeps all differences of two times."""
    centre = search.centre.shifts
    if not search.surface.plan.step_s:
        return [centre]
    return [search.best.shifts, *(np.floor(centre + threshold) for threshold in _THRESHOLDS)]


def part_of_the_time(deadline: float) -> float:
    now = perf_counter()
    return now + _SEARCH_SHARE_OF_TIME * (deadline - now)


def failure(surface: CostSurface, bound_s: float) -> RailoptError:
    if bound_s == inf:
        return unreachable(surface.plan.network, surface.plan.step_s, surface.objective.limits.names)
    return NotFoundError(
        "the search ended without a timetable that meets every budget and delay limit, though one may "
        "exist; try a finer step, looser limits or more time"
    )
