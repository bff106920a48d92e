"""The cutting-plane search: simulate a timetable, add its cuts to the master, and solve that again."""

from collections.abc import Sequence
from contextlib import suppress
from math import inf
from time import perf_counter

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats
from railopt.maths.optimize.cbc import OutOfTimeError
from railopt.maths.optimize.master import Master
from railopt.maths.optimize.rows import Inequalities
from railopt.maths.optimize.surface import Scored

EXACT_S = 1e-6  # objectives this close are equal

# The master's point swings from round to round, so simulate this share of the way to it from the centre.
_REACH, _REACH_IF_LARGE_AND_FREE = 0.45, 0.6
# The share of the gap that the master may give up to stay clear of the delay limits.
_MARGIN_SHARE_OF_GAP = 0.3
_PENALTY, _LEAST_PENALTY = 1.5, 0.1
_OF_GAIN = 10
_MOST_ROUNDS = 500
_MOST_BRANCHINGS = 20
# With limits or a response, branching in a larger master takes seconds and does no better than the descent.
_MANY_ROWS = 500


class Search:
    """`best` is the best timetable so far. None is below `bound_s`, which is infinite if none exists.

    `centre` is the best of the shifts simulated, whole or not, with a penalty for passing a limit. The
    search stays near it. A rough search ends once the centre is good, and leaves the rest to a descent.
    A gain may be a small part of its objective, so with `gain_from_s`, the reference's objective, the centre
    is good within ten times the gap of that gain.
    """

    def __init__(
        self, master: Master, starts: Sequence[Floats], deadline: float, is_rough: bool = False
    ) -> None:
        surface = master.surface
        self.surface, self.master, self.deadline, self._is_rough = surface, master, deadline, is_rough
        cuts = [surface.cuts_at(start) for start in starts]
        scored = list(map(surface.scored, starts, cuts))
        nearest = int(np.argmin([each.merit_s(self.penalties) for each in scored]))
        self.centre = scored[nearest]
        master.add_cuts(cuts[nearest])
        self.best = min(filter(self._is_whole, scored), key=lambda each: (each.excess_s, each.value_s))
        self.bound_s, self.was_stopped = 0.0, False
        self.gain_from_s: float | None = None
        self._reach = _REACH_IF_LARGE_AND_FREE if master.is_large and not len(surface.limits) else _REACH
        self._widest_margin_s = 0.0 if is_rough or surface.plan.step_s else inf

    @property
    def penalties(self) -> Floats:
        """What a second above each limit costs: more than it could gain, by the master's prices."""
        return _PENALTY * self.master.limit_prices + _LEAST_PENALTY * self.surface.even_price

    def run_relaxed(self, gap: float, rounds: int = _MOST_ROUNDS) -> None:
        """Search until the relative `gap` is reached, or time or progress runs out, without branching.

        That proves the optimum, unless a step meets a pooled budget, a limit that binds or a response.
        """
        with suppress(OutOfTimeError):
            for _ in range(rounds):
                if self.is_over(gap) or not self._round(gap):
                    break
        self.was_stopped = perf_counter() >= self.deadline

    def run_whole(self, gap: float) -> None:
        """Let CBC branch. Small boxes come first, as they often hold a better timetable."""
        is_coupled = len(self.surface.limits) or len(self.surface.added)
        if is_coupled and len(self.master.program.rows) > _MANY_ROWS and not self.best.excess_s:
            return
        with suppress(OutOfTimeError):
            if (
                not self.best.excess_s
                and not self.is_over(gap)
                and (point := self._solve_master()) is not None
            ):
                relaxed = point[: len(self.surface.plan)]
                self._branch(gap, between=(relaxed,))
                self._branch(gap, between=(relaxed, self.best.shifts))
            self._branch(gap)

    def offer(self, shifts: Floats) -> None:
        """Take a whole timetable from elsewhere, if it is better."""
        if (scored := self.surface.judge(shifts)).beats(self.best):
            self.best = scored

    def is_within(self, gap: float, scored: Scored) -> bool:
        return not scored.excess_s and scored.value_s - self.bound_s <= max(gap * self.bound_s, EXACT_S)

    def is_over(self, gap: float) -> bool:
        is_close = self.is_within(gap if self.gain_from_s is None else gap / _OF_GAIN, self.best)
        return perf_counter() >= self._stop_at() or self.bound_s == inf or is_close

    def _stop_at(self) -> float:
        """The deadline holds once there is a timetable to return."""
        has_one = not self.best.excess_s or (self._is_rough and self.centre.excess_s < inf)
        return self.deadline if has_one else inf

    def _is_whole(self, scored: Scored) -> bool:
        return not self.surface.plan.step_s or np.array_equal(scored.shifts, np.round(scored.shifts))

    def _is_settled(self, gap: float) -> bool:
        """Whether the centre is as good as rounding needs it."""
        if not (self._is_rough or self.surface.plan.step_s):
            return False
        above_s = self.centre.merit_s(self.penalties) - min(self.bound_s, self.centre.value_s)
        if self.gain_from_s is None:
            return above_s <= max(gap / 2 * self.bound_s, EXACT_S)
        gain_s = self.gain_from_s - self.bound_s
        return above_s <= max(gap * max(_OF_GAIN * gain_s, self.bound_s / _OF_GAIN), EXACT_S)

    def _round(self, gap: float) -> bool:
        """Say whether another round could help."""
        margin_s = self._margin_s()
        point = self._solve_master(margin_s)
        if point is None or self.is_over(gap):
            return False
        aim = point[: len(self.surface.plan)]
        open_s = (
            0.0
            if self.centre.excess_s == inf
            else self.centre.merit_s(self.penalties) - self.surface.value_s(point)
        )
        before = self.centre
        # A centre that breaks the plan would lead only to more such timetables.
        for reach in (1.0,) if self.centre.excess_s == inf else (self._reach, 1.0):
            cuts = self._simulate(before.shifts + reach * (aim - before.shifts))
            if self.master.add_violated(cuts, point, open_s):
                return not self._is_settled(gap)
        # The master's point is true to its cuts, so only the margin can keep the gap open.
        self._widest_margin_s = margin_s / 10 or self._widest_margin_s
        return margin_s > 0 or self.centre is not before

    def _solve_master(self, margin_s: float = 0) -> Floats | None:
        solved = self.master.solve(margin_s, self._stop_at())
        if solved is None and margin_s:
            self._widest_margin_s = margin_s / 10
            solved = self.master.solve(0, self._stop_at())
        point, bound_s = solved or (None, inf)
        # Dropping cuts while the bound stands still could go round in circles.
        if point is not None and bound_s > self.bound_s + EXACT_S:
            self.master.drop_idle_cuts()
        self.bound_s = max(self.bound_s, bound_s)
        return point

    def _margin_s(self) -> float:
        """Cuts understate delay, so a master that aims right at a limit would keep missing it."""
        if not len(self.surface.limits) or self.best.excess_s == inf:
            return 0.0
        affordable_s = (
            _MARGIN_SHARE_OF_GAP
            * (self.best.value_s - self.bound_s)
            / max(float(self.master.limit_prices.sum()), 1)
        )
        margin_s = min(self.best.excess_s or affordable_s, self._widest_margin_s)
        return margin_s if margin_s > TOLERANCE_S else 0.0

    def _branch(self, gap: float, between: Sequence[Floats] = ()) -> None:
        for _ in range(_MOST_BRANCHINGS):
            if self.is_over(gap):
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
        if self.centre.excess_s == inf or scored.merit_s(self.penalties) < self.centre.merit_s(
            self.penalties
        ):
            self.centre = scored
        if surface.rounds_exactly:
            self.best = surface.best_rounding(shifts, cuts, self.best)
        elif self._is_whole(scored) and scored.beats(self.best):
            self.best = scored
        return cuts
