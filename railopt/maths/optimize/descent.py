"""A local search, for what rounding the cuts' timetable does not settle.

That is a limit or a response on a step, a count of changes, and the real share of late arrivals.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from railopt.maths.model.grid import TOLERANCE_S
from railopt.maths.model.network import Floats, Indices
from railopt.maths.optimize.chains import SlotChains
from railopt.maths.optimize.moves import Moves, Tariff, blurred_lateness_s, try_moves
from railopt.maths.optimize.rows import Inequalities, total
from railopt.maths.optimize.sketch import Lists, Sketch, Wiring
from railopt.maths.optimize.surface import CostSurface

_SIZES_S = (6, 20, 60, 120)
_DOUBLY_CHARGED_S = 600  # so that the smaller of two equally good changes wins
_FIRST_DEPARTURE = 4  # changes' worth: it moves the whole train, and connections that no source lists
_MOST_SWEEPS = 40
# Work is counted, in cycles of one link, because a time would not be reproducible.
_LEAST_WORK, _SIMULATIONS = 600_000_000, 300
_SWEEPS_OF_WORK = 8
_RANKING = 12  # simulations' worth, in each sweep
_PATIENCE = 12  # sweeps above a limit, before trains go back to the reference
_MEMORY = 0.7
_STEEPER = 2  # a limit's urgency, after each sweep that ends above it
_WALL = 3  # the penalty for each unit of urgency, at first
_HOPELESS = 1e3
_SURCHARGE_S = 1e6
_ANY_NUMBER = 10**9


@dataclass(frozen=True)
class Taste:
    """What a timetable is judged by, beyond its objective."""

    least_gain_s: float = 0  # what a change must save the trains that it changes
    most_changes: int = _ANY_NUMBER  # per slot
    punctual_s: float = 0  # above 0, late arrivals are counted in place of the objective
    effort: float = 1  # the share of the usual work


class Reached(NamedTuple):
    cost_s: float  # with the charges for its changes; infinite if it breaks a limit
    shifts: Floats


class Descent:
    """Moves are ranked by the slopes of the objective, and made if a simulation shows that they gain.

    Slack below a limit is rewarded at its dual price, so that one move can make room for another. Passing
    a limit has a penalty, which rises for as long as it lasts.
    """

    def __init__(self, surface: CostSurface, chains: SlotChains, wiring: Wiring, taste: Taste) -> None:
        self.surface, self.chains, self.wiring, self.taste = surface, chains, wiring, taste
        plan, objective, events = surface.plan, surface.objective, surface.plan.network.events
        cost = objective.cost
        if taste.punctual_s:
            counted = (events.weight > 0) & (events.kind == "arrival")
            cost = cost._replace(delay_costs=counted / max(counted.sum(), 1))
        self._cost = cost
        self._figures = figures = Inequalities.stacked(objective.limits.rows, cost.row())
        on_columns, on_delays = plan.split(figures)
        rows = Inequalities.stacked(plan.rows, chains.changes, on_columns)
        first_limit = len(rows) - len(figures)
        row, event, value = on_delays
        self._charges_s = taste.least_gain_s * self._shares() * np.where(chains.slot < 0, _FIRST_DEPARTURE, 1)
        self._tariff = Tariff(
            Lists.by_column(rows.widened(len(plan)).tocsc()),
            Lists.by_column(csc_array((value, (first_limit + row, event)), shape=(len(rows), len(events)))),
            len(plan.rows),
            first_limit,
            np.concatenate([np.zeros(len(plan.rows)), self._charges_s, np.ones(len(figures))]),
            np.zeros(len(rows)),
            np.concatenate([np.full(len(plan.rows), -1), chains.slot, np.full(len(figures), -1)]),
            plan.unit_s / _DOUBLY_CHARGED_S,
            taste.most_changes,
            _SURCHARGE_S,
            plan.lower,
            plan.upper,
            bool(plan.step_s),
            float(objective.response),
            float(taste.punctual_s),
        )
        links = len(surface.simulation.processes) * surface.simulation.cycles
        self._work, self._sweep_work = (
            int(taste.effort * max(_LEAST_WORK, _SIMULATIONS * links)),
            _RANKING * links,
        )
        self._needed_s = 1e-6 + 0.02 * float(self._charges_s.sum()) / max(len(self._charges_s), 1)

    def best(
        self, starts: Sequence[Floats], others: Sequence[Floats], duals: Floats, deadline: float
    ) -> Reached:
        """Descend from the most promising of `starts`, and from each of `others` that beats the result."""
        surface = self.surface
        found = Reached(inf, np.zeros(len(surface.plan)))
        if starts := [start for start in starts if surface.plan.allows(start)]:
            start = min(
                starts, key=lambda start: surface.judge(start).merit_s(2 * duals + surface.even_price)
            )
            found = self._descend(self._sketch(start), duals, deadline)
        for other in filter(surface.plan.allows, others):
            sketch = self._sketch(other)
            if self._found(sketch).cost_s < found.cost_s:
                found = min(found, self._descend(sketch, duals, deadline), key=lambda each: each.cost_s)
        return found

    def _descend(self, sketch: Sketch, duals: Floats, deadline: float) -> Reached:
        nodes, tariff, limits = self.chains.nodes, self._tariff, slice(self._tariff.first_limit, -1)
        ends = np.unique(nodes.after[~nodes.is_anchor])
        self._try(sketch, Moves(ends, ends, *np.zeros((3, len(ends)))), -inf, 2**62)
        found, work = self._found(sketch), self._work
        first, last = self.chains.ranges()
        rewards, urgency = tariff.reward[limits], duals + self.surface.even_price
        rewards[:] = duals
        surplus_s: Floats | float = 0.0
        for sweep in range(_MOST_SWEEPS):
            if found.cost_s == inf and (work <= self._work // 3 or sweep >= _PATIENCE):
                sketch = self._retreated(sketch)
                found = self._found(sketch)
            is_over = sketch.slack[1, limits] < -TOLERANCE_S / 2
            if perf_counter() >= deadline or work <= (-self._work if found.cost_s == inf else 0):
                break
            urgency[is_over] *= _STEEPER if sweep else 1
            tariff.price[limits] = _WALL * _STEEPER ** min(sweep, 20) * urgency
            sizes, slopes_s, guesses_s = self._guesses(sketch, first, last, rewards + is_over * urgency / 2)
            # A move that did worse than its guess will do so again, until much has changed.
            surplus_s = np.broadcast_to(surplus_s, sizes.shape) * (1 if sweep < 2 else _MEMORY)
            hopes_s = (guesses_s + surplus_s).ravel()
            chosen = np.flatnonzero(hopes_s < -self._needed_s)
            chosen = chosen[np.argsort(hopes_s[chosen], kind="stable")]
            pair, before, rises_s = chosen % len(first), sketch.shifts[1].copy(), np.full(len(chosen), np.nan)
            # With few changes to spend, the first good move is not good enough.
            only_looks = not sweep and tariff.most_changes < _ANY_NUMBER
            moves = Moves(first[pair], last[pair], sizes.flat[chosen], slopes_s.flat[chosen], rises_s)
            left = self._try(sketch, moves, self._needed_s, self._work // _SWEEPS_OF_WORK, only_looks)
            work -= max(self._work // _SWEEPS_OF_WORK - left, self._sweep_work)
            tried = np.isfinite(rises_s)
            surplus_s.flat[chosen[tried]] = np.maximum(rises_s - guesses_s.flat[chosen], 0)[tried]
            found = min(found, self._found(sketch), key=lambda each: each.cost_s)
            if left > 0 and not only_looks and np.array_equal(before, sketch.shifts[1]):
                tried_all = len(chosen) == np.count_nonzero(guesses_s < -self._needed_s)
                if tried_all and not rewards.any() and (urgency[is_over] > _HOPELESS).all():
                    break
                surplus_s, rewards[:] = 0.0, 0
        return found

    def _retreated(self, sketch: Sketch) -> Sketch:
        """For each limit passed, put the slot that raises it most back to the reference, until none is.

        That cannot help a limit which the reference passes too.
        """
        surface, plan, slot = self.surface, self.surface.plan, self.chains.slot_of_column
        shifts, reference = sketch.shifts[1].copy(), surface.judge(np.zeros(len(surface.plan)))
        if reference.excess_s == inf:
            return sketch
        row, column, _ = surface.added.terms()
        slot_of_added = np.full(len(surface.added), slot[plan.column[-1]])
        slot_of_added[row[column != plan.column[-1]]] = slot[column[column != plan.column[-1]]]
        rule, ruled, _ = plan.rows.terms()
        for _ in range(_MOST_SWEEPS):
            tangents = surface.tangents_at(shifts)
            over = surface.limits.take(
                (surface.scored(shifts, tangents).over_s > 0) & (reference.over_s == 0)
            )
            if not len(over):
                break
            rows = over.widened(surface.width)
            slopes = (rows[:, surface.first_delay :] @ tangents.widened(surface.width) - rows)[
                :, : surface.first_delay
            ]
            owner, amounts = np.concatenate([slot, slot_of_added]), surface.point(shifts, np.empty(0))
            raised = slopes @ csc_array((amounts, (np.arange(len(owner)), owner)))
            moved = np.bincount(slot, shifts != 0, raised.shape[1]) > 0
            back = np.where(moved & (raised.toarray() != 0), raised.toarray(), -inf).argmax(axis=1)
            while len(back):
                shifts[np.isin(slot, back)] = 0
                back = slot[ruled[(plan.rows.slack(shifts) < -TOLERANCE_S)[rule]]]
        return self._sketch(shifts)

    def _try(self, sketch: Sketch, moves: Moves, needed_s: float, work: int, only_looks: bool = False) -> int:
        return try_moves(
            moves, needed_s, only_looks, work, self.chains.nodes, self._tariff, self.wiring, sketch
        )

    def _sketch(self, shifts: Floats) -> Sketch:
        plan, chains = self.surface.plan, self.chains
        times_s = plan.times_s(shifts)
        delays_s = self.surface.simulation.delays_s(times_s, self.surface.objective.response)
        figures_s = self._figures.slack(
            np.concatenate([times_s - plan.network.events.time_s, delays_s.mean(axis=0)])
        )
        if self.taste.punctual_s:
            figures_s[-1] = -total(
                self._cost.delay_costs, blurred_lateness_s(delays_s, self.taste.punctual_s)
            )
        changes = chains.changes.slack(shifts)
        counted = chains.slot[(np.abs(changes) > TOLERANCE_S) & (chains.slot >= 0)]
        return Sketch.of(
            shifts,
            np.concatenate([plan.rows.slack(shifts), changes, figures_s]),
            np.bincount(counted, minlength=chains.slot.max(initial=0) + 1),
            (times_s + delays_s).T,
        )

    def _found(self, sketch: Sketch) -> Reached:
        tariff, slack = self._tariff, sketch.slack[1]
        sizes = np.abs(slack[tariff.first_change : tariff.first_limit])
        holds = (slack[tariff.first_limit : -1] >= -TOLERANCE_S / 2).all()
        cost_s = total(self._charges_s, (sizes > TOLERANCE_S) + tariff.per_step * sizes) - float(slack[-1])
        return Reached(
            cost_s if holds and sketch.changes[1].max() <= tariff.most_changes else inf,
            sketch.shifts[1].copy(),
        )

    def _guesses(
        self, sketch: Sketch, first: Indices, last: Indices, penalties: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For each size and range: the size, the rise by the slopes, and that with the charges."""
        plan, chains, tariff = self.surface.plan, self.chains, self._tariff
        nodes = chains.nodes
        rising_s, adding_s = self._slopes(sketch.shifts[1], penalties)
        # The last entry of each stands for `NO_ROW`.
        change = np.append(sketch.slack[1, tariff.first_change : tariff.first_limit], 0)
        charge_s, slot = np.append(self._charges_s, 0), np.append(chains.slot, -1)
        into = chains.into[first]
        onto = np.where(nodes.after[last] == last, -1, chains.into[nodes.after[last]])
        ladder = np.unique(np.maximum(np.round(np.array(_SIZES_S) / plan.unit_s), 1))
        undoing = np.array([-change[into], change[onto]])
        sizes = np.vstack(
            [
                np.repeat([*ladder, *-ladder], len(first)).reshape(-1, len(first)),
                np.round(undoing) if plan.step_s else undoing,
            ]
        )
        summed_s = np.cumsum(rising_s)
        slopes_s = sizes * (summed_s[last] - summed_s[first] + rising_s[first])
        charges_s, more = np.zeros(sizes.shape), np.zeros(sizes.shape, dtype=np.int8)
        for row, sign in ((into, 1), (onto, -1)):
            changed = change[row] + sign * sizes
            slopes_s += adding_s[row] * (np.maximum(changed, 0) - np.maximum(change[row], 0))
            is_new = (np.abs(changed) > TOLERANCE_S).astype(np.int8) - (np.abs(change[row]) > TOLERANCE_S)
            charges_s += charge_s[row] * (is_new + tariff.per_step * (np.abs(changed) - np.abs(change[row])))
            more += is_new * (slot[row] >= 0)
        if tariff.most_changes < _ANY_NUMBER:
            spare = tariff.most_changes - sketch.changes[1, np.maximum(slot[into], slot[onto])]
            charges_s += tariff.surcharge_s * (np.maximum(more - spare, 0) - np.maximum(-spare, 0))
        return sizes, slopes_s, slopes_s + charges_s

    def _slopes(self, shifts: Floats, penalties: Floats) -> tuple[Floats, Floats]:
        """The cost of a step: for each anchor with its passing times, and for each change that adds time."""
        surface, chains, nodes = self.surface, self.chains, self.chains.nodes
        costs = surface.costs - penalties @ surface.limits.widened(surface.width)
        slopes_s = costs - costs[surface.first_delay :] @ surface.tangents_at(shifts).widened(surface.width)
        own_s, count = slopes_s[nodes.column], len(nodes.column)
        passing_s = np.where(nodes.is_anchor, 0, own_s)
        rising_s = own_s - passing_s + np.bincount(nodes.after, passing_s * nodes.share, count)
        rising_s += np.bincount(nodes.before, passing_s * (1 - nodes.share), count)
        added = np.where(chains.process < 0, -1, np.append(surface.added_column, -1)[chains.process])
        reached = np.where(nodes.is_anchor, 1, nodes.share)
        part = reached - np.roll(reached * ~nodes.is_anchor, 1)
        anchor = np.where(nodes.is_anchor, np.arange(count), nodes.after)
        adding_s = np.zeros(len(chains.changes) + 1)
        adding_s[chains.into] = np.bincount(anchor, np.append(slopes_s, 0)[added] * part, count)
        adding_s[-1] = 0
        return rising_s, adding_s

    def _shares(self) -> Floats:
        """For each change, the share of the objective's delay that falls on the trains that it changes."""
        plan, chains, costs = self.surface.plan, self.chains, self._cost.delay_costs
        by_column = np.bincount(plan.column[:-1], costs / (costs.sum() or 1), len(plan))
        by_column[plan.column[-1]] = 0
        shares = np.zeros(len(chains.changes) + 1)
        np.maximum.at(
            shares, chains.into, np.bincount(chains.chain, by_column[chains.nodes.column])[chains.chain]
        )
        # Trains that nobody measures do not change for nothing either.
        return np.maximum(shares[:-1], 0.05 / int(chains.chain.max() + 1))
