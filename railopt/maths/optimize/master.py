"""The small linear programme that stands in for the paper's large one."""

from collections.abc import Sequence
from math import inf

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats
from railopt.maths.optimize.cbc import Branching, LinearProgram
from railopt.maths.optimize.options import Objective
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.rows import Inequalities, total
from railopt.maths.optimize.surface import CostSurface

_MOST_IDLE_ROUNDS = 4
# A cut is worth its row if it closes this much of an even share of the gap. With many watched events the
# programme costs far more than a simulation, so more rounds with fewer cuts are quicker.
_LEAST_SHARE_OF_GAP, _LEAST_SHARE_OF_GAP_IF_MANY = 0.1, 0.55
_MANY_WATCHED = 500
_TOLERANCE = 1e-6
# A cut that CBC would take as met cannot move its solution.
LEAST_VIOLATION_S = 2e-7


class Master:
    """The planning constraints, the delay limits and the cuts so far. Its optimum is a lower bound."""

    def __init__(self, surface: CostSurface) -> None:
        self.surface = surface
        plan, watched = surface.plan, surface.watched.groups
        others = surface.width - len(plan)
        costs = surface.delay_costs[surface.delay_costs > 0]
        self._scale = 1 / float(costs.mean()) if len(costs) else 1.0  # CBC's tolerances suit costs near 1.
        self.program = LinearProgram(
            np.concatenate([plan.lower, np.zeros(others)]),
            np.concatenate([plan.upper, np.full(others, inf)]),
            self._scale * surface.costs,
            Inequalities.stacked(plan.rows, surface.limits, surface.added_rows()),
        )
        self._limit_rows = len(plan.rows) + np.arange(len(surface.limits))
        self._first_cut = len(self.program.rows)
        self._idle_rounds = np.zeros(0, dtype=np.int64)
        self.limit_prices = np.zeros(len(surface.limits))
        self._last_s = 0.0
        self.is_large = watched >= _MANY_WATCHED
        share = _LEAST_SHARE_OF_GAP_IF_MANY if self.is_large else _LEAST_SHARE_OF_GAP
        self._least_share = share / max(watched, 1)

    @property
    def cuts(self) -> Inequalities:
        return self.program.rows.take(np.arange(len(self.program.rows)) >= self._first_cut)

    def change_floors(self, plan: Plan) -> None:
        """Go on with a plan that differs only in its floors. The cuts describe delay, so they still hold."""
        self.surface.plan = plan
        self.program.set_floors(np.arange(len(plan.rows)), plan.rows.floor)

    def solve(self, margin_s: float = 0, deadline: float = inf) -> tuple[Floats, float] | None:
        """The best point that stays `margin_s` below the delay limits, and a bound that allows for that."""
        self.program.set_floors(self._limit_rows, self.surface.limits.floor + margin_s)
        if self.is_large and len(self._limit_rows):
            self.program.approach(self._limit_rows, self._scale * self.limit_prices, deadline)
        point = self.program.solve(deadline)
        if point is None:
            return None
        self.limit_prices = self.prices()[self._limit_rows]
        slack = self.program.rows.slack(point)[self._first_cut :]
        self._idle_rounds = np.where(slack > _TOLERANCE, self._idle_rounds + 1, 0)
        self._last_s = self.surface.value_s(point) - float(self.limit_prices.sum()) * margin_s
        return point, self._last_s

    def prices(self) -> Floats:
        """For each row of the last solve, by how many seconds the bound rises with its floor."""
        return self.program.prices() / self._scale

    def bound_for(self, objective: Objective) -> float:
        """A bound from the last solve, for the surface's objective with other margins below its limits."""
        margins_s = self.surface.objective.limits.rows.floor - objective.limits.rows.floor
        return max(self._last_s - total(self.limit_prices, margins_s), 0.0)

    def solve_whole(
        self, gap: float, cutoff_s: float, seconds: float, between: Sequence[Floats] = ()
    ) -> Branching:
        """Look for whole shifts worth less than `cutoff_s`, only in the box spanned by `between` if given."""
        surface, program = self.surface, self.program
        columns = len(surface.plan)
        # A timetable that meets a limit exactly must not fall to CBC's tolerances.
        program.set_floors(self._limit_rows, surface.limits.floor - TOLERANCE_S / 2)
        lower, upper = program.lower.copy(), program.upper.copy()
        if between:
            lower[:columns] = np.floor(np.min(between, axis=0) + _TOLERANCE)
            upper[:columns] = np.ceil(np.max(between, axis=0) - _TOLERANCE)
        cutoff = self._scale * (cutoff_s - surface.base_cost_s)
        point, bound = program.branch_and_bound(columns, gap, cutoff, seconds, (lower, upper))
        return Branching(point, surface.base_cost_s + bound / self._scale)

    def add_cuts(self, cuts: Inequalities) -> None:
        self.program.add_rows(cuts)
        self._idle_rounds = np.concatenate([self._idle_rounds, np.zeros(len(cuts), dtype=np.int64)])

    def add_violated(self, cuts: Inequalities, point: Floats, open_s: float = 0) -> bool:
        """Add the cuts that close enough of the gap `open_s` at `point`, or guard a limit. Say if any do."""
        violations_s = -cuts.slack(point)
        matters = (
            violations_s * self.surface.delay_costs >= self._least_share * open_s
        ) | self.surface.protected
        violated = matters & (violations_s > LEAST_VIOLATION_S)
        self.add_cuts(cuts.take(violated))
        return bool(violated.any())

    def drop_idle_cuts(self) -> None:
        idle = self._idle_rounds >= _MOST_IDLE_ROUNDS
        if idle.any():
            self.program.drop_rows(np.concatenate([np.zeros(self._first_cut, np.bool_), idle]))
            self._idle_rounds = self._idle_rounds[~idle]
