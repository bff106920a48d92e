"""How the mean delay of an event responds when planned times move.

Events move in columns: those with the same `column` move together. The slopes are those of an event's
realised time, so the caller subtracts the move of its own planned time.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from railopt.maths.model.network import Floats, Indices
from railopt.maths.simulate.compiled import compiled
from railopt.maths.simulate.propagate import Links, Origins, Simulation

_FREE = -1
_DONE, _FRONT_FULL, _TABLE_FULL = range(3)


class DelaySlopes(NamedTuple):
    """A sparse matrix with one row per watched event."""

    mean_delays_s: Floats
    row: Indices
    column: Indices
    slope: Floats


def delay_slopes(delays_s: Floats, origins: Origins, column: Indices) -> DelaySlopes:
    """Per second that a column moves: the share of the cycles in which the delay originates there."""
    watched, cycles = origins.shape
    counts = np.zeros(column.max() + 1, dtype=np.int64)
    terms = np.empty((watched * min(cycles, len(counts)) + 1, 3), dtype=np.int64)
    row, origin, count = terms[: _count_origins(origins, column, counts, terms)].T
    return DelaySlopes(delays_s.mean(axis=1), row, origin, count / cycles)


@compiled
def _count_origins(origins: Origins, column: Indices, counts: Indices, terms: Indices) -> int:
    """List (row, column, count) in `terms`, and return how many there are."""
    end = 0
    for row in range(len(origins)):
        first = end
        for cycle in range(origins.shape[1]):
            origin = uint64(column[uint64(origins[row, cycle])])
            terms[end, 1] = origin
            end += counts[origin] == 0
            counts[origin] += 1
        for term in range(first, end):
            terms[term, 0], terms[term, 2] = row, counts[terms[term, 1]]
            counts[terms[term, 1]] = 0
    return end


class _Fronts(NamedTuple):
    """For each slot, the origins that would set its delay as the columns rise, with that delay.

    Ranks and delays both increase along a front, and its last delay less one step is the present delay.
    The last slot is scratch.
    """

    size: Indices
    rank: Indices
    delay_s: Floats


class _Table(NamedTuple):
    """For each watched event, its summed delay and a hash table from a rank to the summed rise."""

    delay_s: Floats
    rank: Indices
    rise_s: Floats


class StepSlopes:
    """Per whole step: what each column adds when the columns rise by one step, one after another."""

    def __init__(self, simulation: Simulation, watched: Indices, step_s: float) -> None:
        self._simulation, self._watched, self._step_s = simulation, watched, float(step_s)
        self._front_width, self._table_width = 8, 32

    def at(self, times_s: Floats, column: Indices, rising: Indices) -> DelaySlopes:
        """`rising` lists the columns in the order in which they rise."""
        simulation, watched = self._simulation, self._watched
        slot_rank = np.argsort(rising)[column[simulation.links.slot_event]]
        supplements_s = simulation.supplements_s(times_s)
        while True:
            shape = (simulation.buffer_size + 1, self._front_width)
            fronts = _Fronts(np.empty(shape[0], np.int64), np.empty(shape, np.int64), np.empty(shape))
            shape = (len(watched), self._table_width)
            table = _Table(np.zeros(len(watched)), np.full(shape, _FREE), np.zeros(shape))
            outcome = _raise_in_turn(
                simulation.links, supplements_s, self._step_s, slot_rank, watched, fronts, table
            )
            if outcome == _DONE:
                break
            self._front_width *= 2 if outcome == _FRONT_FULL else 1
            self._table_width *= 2 if outcome == _TABLE_FULL else 1
        used = table.rank != _FREE
        cycles = simulation.cycles
        return DelaySlopes(
            table.delay_s / cycles, used.nonzero()[0], rising[table.rank[used]], table.rise_s[used] / cycles
        )


@compiled
def _raise_in_turn(
    links: Links,
    supplements_s: Floats,
    step_s: float,
    slot_rank: Indices,
    watched: Indices,
    fronts: _Fronts,
    table: _Table,
) -> int:
    """The simulation, with a front in place of each delay."""
    cycles, slots, mask = len(links.disturbances_s), len(slot_rank), len(fronts.size) - 2
    for stage in range(links.stages):
        now = stage * slots
        for slot in range(slots):
            fresh = uint64((now + slot) & mask)
            fronts.size[fresh], fronts.rank[fresh, 0], fronts.delay_s[fresh, 0] = 1, slot_rank[slot], step_s
        for link in range(len(supplements_s)):
            cycle = stage - links.lag[link]
            if 0 <= cycle < cycles:
                start, end = (now + links.from_slot[link]) & mask, (now + links.to_slot[link]) & mask
                excess_s = links.disturbances_s[cycle, uint64(links.column[link])] - supplements_s[link]
                passed_s = fronts.delay_s[uint64(start), uint64(fronts.size[uint64(start)] - 1)] + excess_s
                known_s = fronts.delay_s[uint64(end), uint64(fronts.size[uint64(end)] - 1)]
                if passed_s > known_s - step_s and not _merge(
                    fronts, start, excess_s, end, max(passed_s, known_s) - step_s
                ):
                    return _FRONT_FULL
        for row in range(len(watched)):
            cycle = stage - links.event_lag[watched[row]]
            if 0 <= cycle < cycles and not _add_rises(
                table, row, fronts, (now + watched[row]) & mask, step_s
            ):
                return _TABLE_FULL
    return _DONE


@compiled
def _merge(fronts: _Fronts, start: int, excess_s: float, end: int, highest_s: float) -> bool:
    """Merge the front of `start` into that of `end`, keeping each origin that tops all before it."""
    size, rank, delay_s = fronts
    scratch = len(size) - 1
    passed = known = kept = 0
    while passed < size[start] or known < size[end]:
        if known == size[end] or (passed < size[start] and rank[start, passed] < rank[end, known]):
            next_rank, next_s = rank[start, passed], delay_s[start, passed] + excess_s
            passed += 1
        else:
            next_rank, next_s = rank[end, known], delay_s[end, known]
            known += 1
        if next_s > highest_s:
            if kept and rank[scratch, kept - 1] == next_rank:
                kept -= 1
            if kept == rank.shape[1]:
                return False
            rank[scratch, kept], delay_s[scratch, kept], highest_s = next_rank, next_s, next_s
            kept += 1
    for place in range(kept):
        rank[end, place], delay_s[end, place] = rank[scratch, place], delay_s[scratch, place]
    size[end] = kept
    return True


@compiled
def _add_rises(table: _Table, row: int, fronts: _Fronts, slot: int, step_s: float) -> bool:
    width = table.rank.shape[1]
    below_s = fronts.delay_s[slot, fronts.size[slot] - 1] - step_s
    table.delay_s[row] += below_s
    for place in range(fronts.size[slot]):
        rank = probe = fronts.rank[slot, place]
        while table.rank[row, probe & (width - 1)] != rank and table.rank[row, probe & (width - 1)] != _FREE:
            probe += 1
            if probe - rank == width:
                return False
        table.rank[row, probe & (width - 1)] = rank
        table.rise_s[row, probe & (width - 1)] += fronts.delay_s[slot, place] - below_s
        below_s = fronts.delay_s[slot, place]
    return True
