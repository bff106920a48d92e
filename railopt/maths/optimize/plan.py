"""The timetables that the planning constraints allow, in as few columns and rows as possible."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from railopt.maths.model.graph import strong_components
from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Indices, Network
from railopt.maths.optimize.rows import Inequalities, tightest
from railopt.maths.optimize.rules import Rules, refuse_conflicts


@dataclass(frozen=True, eq=False)
class Plan:
    """Events that can only move together, such as the ends of a sync or of a fixed dwell, share a column.

    A timetable is an array of `shifts`, one per column, in units of the step, or in seconds if that is 0.
    """

    network: Network
    step_s: float
    base_s: Floats
    column: Indices  # per event, and last the clock's
    lower: Floats
    upper: Floats
    rows: Inequalities  # the budgets come first

    @classmethod
    def of(cls, network: Network, step_s: float) -> Self:
        rules = Rules.of(network, step_s)
        refuse_conflicts(rules)
        timing = rules.timing.take(rules.timing.term_counts() > 0)
        _, event, sign = timing.terms()
        later, earlier = event[sign > 0], event[sign < 0]
        tight = timing.floor >= 0
        column = strong_components(len(rules.base_s) + 1, earlier[tight], later[tight])
        later, earlier, floor = tightest(column[later], column[earlier], timing.floor)
        lower, upper = _bounds(later, earlier, floor, column)
        binds = (lower[later] - upper[earlier] < floor) & (later != earlier)
        rows = Inequalities.stacked(
            rules.budgets.merged(column), Inequalities.differences(later[binds], earlier[binds], floor[binds])
        )
        return cls(network, step_s, rules.base_s, column, lower, upper, rows)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def unit_s(self) -> float:
        return self.step_s or 1.0

    def times_s(self, shifts: Floats) -> Floats:
        return self.base_s + self.unit_s * shifts[self.column[:-1]]

    def shifts(self, times_s: Floats) -> Floats:
        """The inverse of `times_s`."""
        shifts = np.zeros(len(self))
        shifts[self.column[:-1]] = (times_s - self.base_s) / self.unit_s
        return np.round(shifts) if self.step_s else shifts

    def allows(self, shifts: Floats) -> bool:
        """Whether the rows and bounds hold; the shifts need not be whole."""
        slacks = (shifts - self.lower, self.upper - shifts, self.rows.slack(shifts))
        return all((slack >= -TOLERANCE_S).all() for slack in slacks)


def _bounds(later: Indices, earlier: Indices, floor: Floats, column: Indices) -> tuple[Floats, Floats]:
    """A difference with the clock is a bound."""
    clock = column[-1]
    lower, upper = np.full(column.max() + 1, -np.inf), np.full(column.max() + 1, np.inf)
    lower[later[earlier == clock]] = floor[earlier == clock]
    upper[earlier[later == clock]] = -floor[later == clock]
    lower[clock] = upper[clock] = 0
    return lower, upper
