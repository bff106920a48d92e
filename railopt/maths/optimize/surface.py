"""An objective as a function of a plan's shifts, with the cuts that bound it from below."""

from math import inf
from typing import NamedTuple

import numpy as np

from railopt.maths.model.graph import numbered
from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Indices
from railopt.maths.optimize.options import Objective
from railopt.maths.optimize.plan import NO_ROW, Plan
from railopt.maths.optimize.rows import Inequalities, total
from railopt.maths.simulate.slopes import NO_COLUMN, DelaySlopes, Slopes, StepSlopes, Watched

_MOST_ROUNDINGS = 64
_FINGERPRINTS = 2**40


class Scored(NamedTuple):
    """A timetable and its worth."""

    shifts: Floats
    excess_s: float  # the sum of `over_s`; infinite if it breaks a planning constraint
    value_s: float
    over_s: Floats  # above each limit

    def beats(self, other: "Scored") -> bool:
        return (self.excess_s, self.value_s) < (other.excess_s, other.value_s)

    def merit_s(self, penalties: Floats) -> float:
        """The value, with a price on each second above a limit."""
        return inf if self.excess_s == inf else self.value_s + total(penalties, self.over_s)


class CostSurface:
    """A point is the plan's shifts, then the steps added to each process that responds, then delays.

    There is one mean delay for each group of watched events: those that move together at one station,
    such as the trains of a slot, and whose delay has a cost or a limit. The objective and the limits are
    linear in a point; the cuts tie its delays to the rest.
    """

    def __init__(self, plan: Plan, objective: Objective) -> None:
        self.plan, self.objective, self.simulation = plan, objective, objective.simulation
        self.added, self.added_column = _added_time(plan, objective.response)
        self.first_delay = len(plan) + len(self.added)
        figures = Inequalities.stacked(objective.cost.row(), objective.limits.rows)
        self.watched, figures = _on_groups(plan, figures, self.first_delay)
        self.width = self.first_delay + self.watched.groups
        self.costs: Floats = -figures.widened(self.width)[[0]].toarray()[0]
        self.base_cost_s = float(figures.floor[0])
        self.limits = figures.take(np.arange(len(figures)) > 0)
        self.shift_costs, self.delay_costs = self.costs[: len(plan)], self.costs[self.first_delay :]
        self.protected = self.limits.widened(self.width).sum(axis=0)[self.first_delay :] != 0
        # What a second of one limit would cost if the limits shared the objective evenly.
        self.even_price = (float(self.delay_costs.sum()) or 1) / max(len(self.limits), 1)
        first_events = self.watched.event[np.unique(self.watched.group, return_index=True)[1]]
        self._group_column = plan.column[first_events]
        # The response depends on each process, not only on the two ends of a chain of causes.
        self.rounds_exactly = bool(plan.step_s) and not len(self.added)
        self._slopes = Slopes(
            self.simulation, self.watched, plan.column, self.added_column, objective.response
        )
        self._step_slopes = StepSlopes(self.simulation, self.watched, plan.step_s)

    def value_s(self, point: Floats) -> float:
        return self.base_cost_s + total(self.costs, point)

    def added_rows(self) -> Inequalities:
        """added >= duration - reference duration"""
        row, column, value = self.added.terms()
        own = np.arange(len(self.added))
        return Inequalities.from_terms(
            -self.added.floor, (row, column, -value), (own, len(self.plan) + own, 1.0)
        )

    def cuts_at(self, shifts: Floats) -> Inequalities:
        """For each group, `delay - slopes * point >= constant`, tight here and true everywhere.

        On a step and with no response, the cuts are those of the delay as interpolated between whole
        timetables, which is still convex. They hold for every whole timetable, and they leave the least
        fraction no advantage.
        """
        if not self.rounds_exactly:
            return self.tangents_at(shifts)
        plan, whole = self.plan, np.floor(shifts)
        rising = np.argsort(whole - shifts, kind="stable")
        return self._cuts(self._step_slopes.at(plan.times_s(whole), plan.column[:-1], rising), whole)

    def tangents_at(self, shifts: Floats) -> Inequalities:
        """The cuts that hold for fractional timetables too."""
        slopes = self._slopes.at(self.plan.times_s(shifts))
        return self._cuts(slopes._replace(slope=slopes.slope * self.plan.unit_s), shifts)

    def judge(self, shifts: Floats) -> Scored:
        """Judge whole shifts, or any if there is no step."""
        watched = self.watched
        delays_s, _ = self.simulation.run(self.plan.times_s(shifts), watched.event, self.objective.response)
        return self._scored(shifts, watched.summed(delays_s.mean(axis=1)))

    def scored(self, shifts: Floats, cuts: Inequalities) -> Scored:
        """Judge shifts by cuts that are tight there."""
        return self._scored(shifts, -cuts.slack(self.point(shifts, np.zeros(len(cuts)))))

    def best_rounding(self, shifts: Floats, cuts: Inequalities, best: Scored) -> Scored:
        """Improve on `best`, if possible, by rounding up every shift whose fraction passes one threshold.

        Any threshold keeps all differences of two times, and the cuts at `shifts` are tight at each result.
        """
        whole = np.floor(shifts)
        fractions, level = np.unique(whole - shifts, return_inverse=True)
        slopes = -self.delay_costs @ cuts.widened(self.width)
        rises_s = np.bincount(level, self.shift_costs + slopes[: len(shifts)])[fractions < 0]
        values_s = self.scored(whole, cuts).value_s + np.concatenate([[0.0], np.cumsum(rises_s)])
        promising = np.argsort(values_s, kind="stable")
        if not best.excess_s:
            promising = promising[values_s[promising] < best.value_s]
        tried = whole[:, np.newaxis] + (
            level[:, np.newaxis] < promising[:: len(promising) // _MOST_ROUNDINGS + 1]
        )
        if len(self.limits):  # Most roundings pass a limit, so sift them all at once.
            points = np.vstack([tried, np.zeros((len(cuts), tried.shape[1]))])
            points[len(tried) :] = cuts.floor[:, np.newaxis] - cuts.sums(points)
            slack_s = self.limits.sums(points) - self.limits.floor[:, np.newaxis]
            tried = tried[:, (slack_s >= -TOLERANCE_S).all(axis=0)]
        for rounded_shifts in tried.T:
            rounded = self.scored(rounded_shifts.copy(), cuts)
            if not rounded.excess_s:
                return rounded if rounded.beats(best) else best
        return best

    def point(self, shifts: Floats, delays_s: Floats) -> Floats:
        return np.concatenate([shifts, np.maximum(self.added.slack(shifts), 0), delays_s])

    def _scored(self, shifts: Floats, delays_s: Floats) -> Scored:
        point = self.point(shifts, delays_s)
        over_s = -self.limits.slack(point)
        over_s[over_s <= TOLERANCE_S] = 0
        excess_s = float(over_s.sum()) if self.plan.allows(shifts) else inf
        return Scored(shifts, excess_s, self.value_s(point), over_s)

    def _cuts(self, slopes: DelaySlopes, shifts: Floats) -> Inequalities:
        row = np.arange(len(slopes.mean_delays_s))
        cuts = Inequalities.from_terms(
            slopes.mean_delays_s,
            (slopes.row, slopes.column, -slopes.slope),
            (row, self._group_column, self.plan.unit_s),
            (row, self.first_delay + row, 1.0),
        )
        return cuts.with_floor(cuts.sums(self.point(shifts, slopes.mean_delays_s)))


def _added_time(plan: Plan, response: float) -> tuple[Inequalities, Indices]:
    """Rows whose slack is how much longer than the reference's a run or dwell is, and each one's column."""
    processes = plan.network.processes
    responding = np.flatnonzero(processes.along_trains() & (response > 0))
    rows, row = plan.changes(processes.to_event[responding], processes.from_event[responding])
    added_column = np.full(len(processes), NO_COLUMN)
    added_column[responding[row != NO_ROW]] = len(plan) + row[row != NO_ROW]
    return rows, added_column


def _on_groups(plan: Plan, figures: Inequalities, first_delay: int) -> tuple[Watched, Inequalities]:
    """Restate rows on the events' shifts and delays as rows on a point. Return its groups too.

    Rows share a group where they weigh the events of a column at a station in the same proportions.
    """
    events = plan.network.events
    on_columns, (row, event, value) = plan.split(figures)
    place = numbered(plan.column[:-1], events.station)[event]
    part = numbered(row, place)
    first = np.unique(part, return_index=True)[1]
    sums = np.bincount(part, value).astype(np.float64)
    share = value / sums[part]
    fingerprint = np.bincount(part, share * np.random.default_rng(0).random(len(events))[event])
    _, model, group = np.unique(
        place[first] * _FINGERPRINTS + (fingerprint * _FINGERPRINTS).astype(np.int64),
        return_index=True,
        return_inverse=True,
    )
    members = np.flatnonzero(model[group[part]] == part)
    members = members[np.argsort(group[part[members]], kind="stable")]
    return (
        Watched(event[members], group[part[members]], share[members]),
        Inequalities.from_terms(
            on_columns.floor, on_columns.terms(), (row[first], first_delay + group, sums)
        ),
    )
