"""The cutting-plane search: simulate a timetable, add its cuts to the master, and solve that again."""

from collections.abc import Sequence
from math import inf
from time import perf_counter

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats
from railopt.maths.optimize.master import Master
from railopt.maths.optimize.objective import Scored
from railopt.maths.optimize.rows import Inequalities

EXACT_S = 1e-6  # objectives this close are equal

# The master's point swings from round to round, so simulate this share of the way to it from the centre.
_REACH = 0.45
# The share of the gap that the master may give up to stay clear of the delay limits.
_MARGIN_SHARE_OF_GAP = 0.3
_MOST_ROUNDS = 500
_MOST_BRANCHINGS = 20


class Search:
    """`best` is the best timetable so far. None is below `bound_s`, which is infinite if none exists.

    `centre` is the best of the shifts simulated, whole or not. The search stays near it.
    """

    def __init__(self, master: Master, start: Floats, deadline: float) -> None:
        surface = master.surface
        self.surface, self.master, self.deadline = surface, master, deadline
        cuts = surface.cuts_at(start)
        master.add_cuts(cuts)
        self.best = self.centre = surface.scored(start, cuts)
        self.bound_s = 0.0
        self._widest_margin_s = inf

    def run(self, gap: float) -> None:
        """Search until `best` is within the relative `gap` of the bound, or time or progress runs out."""
        self.run_relaxed(gap)
        if not self.surface.plan.step_s or self._is_over(gap):
            return
        # Rounding breaks a pooled budget or a delay limit, so CBC has to branch. Small boxes come first,
        # as they often hold a better timetable: round the relaxed optimum, then out to the best so far.
        if not self.best.excess_s and (point := self._solve_master()) is not None:
            relaxed = point[: len(self.surface.plan)]
            self._branch(gap, between=(relaxed,))
            self._branch(gap, between=(relaxed, self.best.shifts))
        self._branch(gap)

    def run_relaxed(self, gap: float, rounds: int = _MOST_ROUNDS) -> None:
        """Search without branching. Unless a budget is pooled or a limit binds, that proves the optimum."""
        for _ in range(rounds):
            if self._is_over(gap) or not self._round(gap):
                break

    def is_within(self, gap: float, scored: Scored) -> bool:
        return not scored.excess_s and scored.value_s - self.bound_s <= max(gap * self.bound_s, EXACT_S)

    def _is_over(self, gap: float) -> bool:
        out_of_time = not self.best.excess_s and perf_counter() >= self.deadline
        return out_of_time or self.bound_s == inf or self.is_within(gap, self.best)

    def _round(self, gap: float) -> bool:
        """Say whether another round could help."""
        margin_s = self._margin_s()
        point = self._solve_master(margin_s)
        if point is None or self._is_over(gap):
            return False
        aim = point[: len(self.surface.plan)]
        open_s = 0.0 if self.centre.excess_s else self.centre.value_s - self.surface.value_s(point)
        before = self.centre
        # A centre that breaks the plan would lead only to more such timetables.
        for reach in (1.0,) if self.centre.excess_s == inf else (_REACH, 1.0):
            cuts = self._simulate(before.shifts + reach * (aim - before.shifts))
            if self.master.add_violated(cuts, point, open_s):
                return not self.is_within(gap / 2, self.centre)
        # The master's point is true to its cuts, so only the margin can keep the gap open.
        self._widest_margin_s = margin_s / 10 or self._widest_margin_s
        return margin_s > 0 or self.centre is not before

    def _solve_master(self, margin_s: float = 0) -> Floats | None:
        solved = self.master.solve(margin_s)
        if solved is None and margin_s:
            self._widest_margin_s = margin_s / 10
            solved = self.master.solve()
        point, bound_s = solved or (None, inf)
        # Dropping cuts while the bound stands still could go round in circles.
        if point is not None and bound_s > self.bound_s + EXACT_S:
            self.master.drop_idle_cuts()
        self.bound_s = max(self.bound_s, bound_s)
        return point

    def _margin_s(self) -> float:
        """Cuts understate delay, so a master that aims right at a limit would keep missing it."""
        if not len(self.surface.limits) or self.centre.excess_s == inf:
            return 0.0
        affordable_s = (
            _MARGIN_SHARE_OF_GAP * (self.centre.value_s - self.bound_s) / max(self.master.limit_price, 1)
        )
        margin_s = min(self.centre.excess_s or affordable_s, self._widest_margin_s)
        return margin_s if margin_s > TOLERANCE_S else 0.0

    def _branch(self, gap: float, between: Sequence[Floats] = ()) -> None:
        for _ in range(_MOST_BRANCHINGS):
            if self._is_over(gap):
                break
            cutoff_s = seconds = inf
            if not self.best.excess_s:
                cutoff_s = self.best.value_s - max(gap * self.bound_s, EXACT_S) / 2
                seconds = self.deadline - perf_counter()
            point, bound_s = self.master.solve_whole(gap / 2, cutoff_s, seconds, between)
            if not between:
                self.bound_s = max(self.bound_s, bound_s)
            if point is None:
                break
            before = self.best
            refuted = self.master.add_violated(self._simulate(point[: len(self.surface.plan)]), point)
            if not refuted and self.best is before:
                break

    def _simulate(self, shifts: Floats) -> Inequalities:
        surface = self.surface
        shifts = np.round(shifts, 9)  # CBC's rounding errors would set equal fractions apart.
        cuts = surface.cuts_at(shifts)
        scored = surface.scored(shifts, cuts)
        if scored.beats(self.centre):
            self.centre = scored
        self.best = surface.best_rounding(shifts, cuts, self.best) if surface.plan.step_s else self.centre
        return cuts
