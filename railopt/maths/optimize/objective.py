"""What the optimiser minimises, and the cuts that bound it from below."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple, Self

import numpy as np

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Network
from railopt.maths.model.travel import Loads
from railopt.maths.optimize.plan import Plan
from railopt.maths.optimize.rows import Inequalities
from railopt.maths.simulate.propagate import Simulation
from railopt.maths.simulate.slopes import DelaySlopes, StepSlopes, delay_slopes

_MOST_ROUNDINGS = 64


@dataclass(frozen=True, eq=False)
class Objective:
    """The mean delay, plus a weight times the realised travel time above the minimum.

    That is a cost per second of each event's mean delay, and a cost per second of each supplement.
    """

    simulation: Simulation
    delay_costs: Floats
    supplement_costs: Floats
    reference_delays_s: Floats  # the mean of each event
    reference_cycle_delay_s: Floats  # the mean of each cycle
    limits_s: Floats  # per protected station

    @classmethod
    def of(cls, network: Network, disturbances_s: Floats, travel_time_weight: float) -> Self:
        simulation = Simulation(network, disturbances_s)
        loads = Loads.of(network)
        delays_s = simulation.delays_s(network.events.time_s)
        reference_delays_s = delays_s.mean(axis=0)
        return cls(
            simulation,
            network.weight_shares() + travel_time_weight * loads.alighting,
            travel_time_weight * loads.riding,
            reference_delays_s,
            delays_s.mean(axis=1),
            network.delay_limits_s(reference_delays_s),
        )

    def value_s(self, times_s: Floats, mean_delays_s: Floats) -> float:
        supplements_s = self.simulation.network.supplements_s(times_s)
        return total(self.delay_costs, mean_delays_s) + total(self.supplement_costs, supplements_s)


def total(costs: Floats, amounts: Floats) -> float:
    """A dot product that, unlike BLAS, gives the same bits on any number of threads."""
    return float(np.sum(costs * amounts))


class Scored(NamedTuple):
    """A timetable and its worth."""

    shifts: Floats
    excess_s: float  # above the delay limits; infinite if it breaks a planning constraint
    value_s: float

    def beats(self, other: "Scored") -> bool:
        return (self.excess_s, self.value_s) < (other.excess_s, other.value_s)


class CostSurface:
    """A point is the plan's shifts, followed by the mean delay of each watched event.

    An event is watched if its delay has a cost or a limit. The objective and the limits are linear in a
    point; the cuts tie its delays to its shifts.
    """

    def __init__(self, plan: Plan, objective: Objective) -> None:
        self.plan, self.simulation = plan, objective.simulation
        network = plan.network
        protected = np.zeros(len(network.events), dtype=np.bool_)
        for limit in network.delay_limits:
            protected[limit.events] = True
        self.watched = np.flatnonzero((objective.delay_costs > 0) | protected)
        self.protected = protected[self.watched]
        self.delay_costs = objective.delay_costs[self.watched]
        self.shift_costs = _shift_costs(plan, objective)
        self.costs = np.concatenate([self.shift_costs, self.delay_costs])
        self.base_cost_s = total(objective.supplement_costs, network.supplements_s(plan.base_s))
        self.limits = self._limit_rows(objective.limits_s)
        self._step_slopes = StepSlopes(self.simulation, self.watched, plan.step_s)

    def value_s(self, point: Floats) -> float:
        return self.base_cost_s + total(self.costs, point)

    def cuts_at(self, shifts: Floats) -> Inequalities:
        """For each watched event, `delay - slopes * shifts >= constant`, tight here and true everywhere.

        On a step, the cuts are those of the delay as interpolated between whole timetables, which is
        still convex. They hold for every whole timetable, and they leave the least fraction no advantage.
        """
        plan, column = self.plan, self.plan.column[:-1]
        if plan.step_s:
            whole = np.floor(shifts)
            rising = np.argsort(whole - shifts, kind="stable")
            slopes = self._step_slopes.at(plan.times_s(whole), column, rising)
            return self._cuts(slopes, whole)
        delays_s, origins = self.simulation.run(plan.times_s(shifts), self.watched)
        return self._cuts(delay_slopes(delays_s, origins, column), shifts)

    def judge(self, shifts: Floats) -> Scored:
        return self.scored(shifts, self.cuts_at(shifts))

    def scored(self, shifts: Floats, cuts: Inequalities) -> Scored:
        """Judge shifts by cuts that are tight there."""
        point = np.concatenate([shifts, np.zeros(len(self.watched))])
        point[len(shifts) :] = -cuts.slack(point)
        over_s = -self.limits.slack(point)
        excess_s = float(over_s[over_s > TOLERANCE_S].sum()) if self.plan.allows(shifts) else inf
        return Scored(shifts, excess_s, self.value_s(point))

    def best_rounding(self, shifts: Floats, cuts: Inequalities, best: Scored) -> Scored:
        """Improve on `best`, if possible, by rounding up every shift whose fraction passes one threshold.

        Any threshold keeps all differences of two times, and the cuts at `shifts` are tight at each result.
        """
        whole = np.floor(shifts)
        fractions, level = np.unique(whole - shifts, return_inverse=True)
        slopes = -self.delay_costs @ cuts.widened(len(self.costs))
        rises_s = np.bincount(level, self.shift_costs + slopes[: len(shifts)])[fractions < 0]
        values_s = self.scored(whole, cuts).value_s + np.concatenate([[0.0], np.cumsum(rises_s)])
        promising = np.argsort(values_s, kind="stable")
        if not best.excess_s:
            promising = promising[values_s[promising] < best.value_s]
        for levels_raised in promising[:: len(promising) // _MOST_ROUNDINGS + 1]:
            rounded = self.scored(whole + (level < levels_raised), cuts)
            if not rounded.excess_s:
                return rounded if rounded.beats(best) else best
        return best

    def _cuts(self, slopes: DelaySlopes, shifts: Floats) -> Inequalities:
        row = np.arange(len(self.watched))
        cuts = Inequalities.from_terms(
            slopes.mean_delays_s,
            (slopes.row, slopes.column, -slopes.slope),
            (row, self.plan.column[self.watched], self.plan.unit_s),
            (row, len(shifts) + row, 1.0),
        )
        return cuts.with_floor(cuts.sums(np.concatenate([shifts, slopes.mean_delays_s])))

    def _limit_rows(self, limits_s: Floats) -> Inequalities:
        """-mean(delay) >= -limit"""
        terms = [
            (
                np.full(len(limit.events), row),
                len(self.plan) + np.searchsorted(self.watched, limit.events),
                -1 / len(limit.events),
            )
            for row, limit in enumerate(self.plan.network.delay_limits)
        ]
        return Inequalities.from_terms(-limits_s, *terms)


def _shift_costs(plan: Plan, objective: Objective) -> Floats:
    processes, costs = plan.network.processes, objective.supplement_costs * plan.unit_s
    gained = np.bincount(plan.column[processes.to_event], costs, len(plan))
    lost = np.bincount(plan.column[processes.from_event], costs, len(plan))
    return np.where(np.isclose(gained, lost, rtol=1e-12, atol=0), 0.0, gained - lost)
