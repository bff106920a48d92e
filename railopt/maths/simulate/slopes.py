"""How the mean delay of a group of events changes when planned times move.

Events move in columns: those with the same `column` move together. The slopes are those of realised
times, so the caller subtracts the move of the planned time itself.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from railopt.maths.model.network import NO_EVENT, Floats, Indices
from railopt.maths.simulate.compiled import compiled
from railopt.maths.simulate.propagate import Links, Origins, Simulation

NO_COLUMN = -1

_FREE = -1
_DONE, _FRONT_FULL, _TABLE_FULL = range(3)


class Watched(NamedTuple):
    """Events in groups, sorted by group. The delay of a group is the sum of `share` times its events'."""

    event: Indices
    group: Indices
    share: Floats

    @property
    def groups(self) -> int:
        return int(self.group.max(initial=-1)) + 1

    def summed(self, delays_s: Floats) -> Floats:
        """Each group's delay, given that of each of `event`."""
        return np.bincount(self.group, self.share * delays_s).astype(np.float64)


class DelaySlopes(NamedTuple):
    """A sparse matrix with one row per watched group."""

    mean_delays_s: Floats
    row: Indices
    column: Indices
    slope: Floats


class _Causes(NamedTuple):
    """Per link, what leads back along a chain of causes."""

    from_event: Indices
    to_event: Indices
    cycle_offset: Indices
    added_column: Indices


class Slopes:
    """Per second that a column moves: the share of the cycles in which the delay originates there.

    With a response, the time added to a process has a column too, `added_column`. Its slope is the response
    times the share of the cycles in which the delay comes through that process.
    """

    def __init__(
        self,
        simulation: Simulation,
        watched: Watched,
        column: Indices,
        added_column: Indices,
        response: float,
    ) -> None:
        self._simulation, self._watched, self._column, self._response = simulation, watched, column, response
        processes = simulation.network.processes
        fields = (processes.from_event, processes.to_event, processes.cycle_offset, added_column)
        self._causes = _Causes(*(field[simulation.processes] for field in fields))
        self._columns = max(column.max(), added_column.max(initial=0)) + 1
        self._room = 64 * watched.groups + self._columns

    def at(self, times_s: Floats) -> DelaySlopes:
        simulation, watched, response = self._simulation, self._watched, float(self._response)
        listed, position = (
            (None, watched.event) if response else (watched.event, np.arange(len(watched.event)))
        )
        delays_s, origins = simulation.run(times_s, listed, response, causes=response > 0)
        mean_delays_s = watched.summed(delays_s.mean(axis=1)[position])
        while True:
            room = self._room
            found = DelaySlopes(
                mean_delays_s, np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
            )
            sums = np.zeros(self._columns)
            end = _trace(watched, position, origins, self._column, self._causes, response, sums, *found[1:])
            if end >= 0:
                slope = found.slope[:end] / simulation.cycles
                return DelaySlopes(mean_delays_s, found.row[:end], found.column[:end], slope)
            self._room *= 2


@compiled
def _trace(
    watched: Watched,
    position: Indices,
    origins: Origins,
    column: Indices,
    causes: _Causes,
    response: float,
    sums: Floats,
    rows: Indices,
    columns: Indices,
    slopes: Floats,
) -> int:
    """List the terms of the matrix. Return how many there are, or -1 if there may be no room for them."""
    first = end = 0
    for member in range(len(position)):
        if first + len(sums) >= len(rows):
            return -1
        share = watched.share[member]
        for last_cycle in range(origins.shape[1]):
            cycle, origin = last_cycle, np.int64(origins[position[member], last_cycle])
            while origin < 0:
                link = uint64(-1 - origin)
                added = causes.added_column[link]
                if added != NO_COLUMN:
                    columns[end] = added
                    end += sums[uint64(added)] == 0
                    sums[uint64(added)] += response * share
                cycle -= causes.cycle_offset[link]
                start = causes.from_event[link]
                origin = causes.to_event[link] if start == NO_EVENT else origins[uint64(start), uint64(cycle)]
            moving = uint64(column[uint64(origin)])
            columns[end] = moving
            end += sums[moving] == 0
            sums[moving] += share
        if member + 1 == len(position) or watched.group[member + 1] != watched.group[member]:
            for term in range(first, end):
                rows[term], slopes[term] = watched.group[member], sums[columns[term]]
                sums[columns[term]] = 0
            first = end
    return end


class _Fronts(NamedTuple):
    """For each slot, its delay and the origins that would set it as the columns rise.

    Along a front the ranks rise, and each origin's chain of causes falls less short of the delay than the
    one before: by less than a step at first, and by nothing at last. Most fronts are short, so those two
    arrays are (places, slots). The last slot is scratch.
    """

    delay_s: Floats
    size: NDArray[np.uint32]
    rank: NDArray[np.int32]
    short_s: Floats


class _Table(NamedTuple):
    """For each watched group, its summed delay and a hash table from a rank to the summed rise."""

    delay_s: Floats
    rank: NDArray[np.int32]
    rise_s: Floats


class StepSlopes:
    """Per whole step: what each column adds when the columns rise by one step, one after another."""

    def __init__(self, simulation: Simulation, watched: Watched, step_s: float) -> None:
        self._simulation, self._watched, self._step_s = simulation, watched, float(step_s)
        self._front_width, self._table_width = 8, 32
        # The recent stages lie in a circular buffer. Its size is a power of two, so that a mask wraps round.
        recent_slots = (simulation.links.stages_back + 1) * len(simulation.links.slot_event)
        self._slots = (1 << (recent_slots - 1).bit_length()) + 1

    def at(self, times_s: Floats, column: Indices, rising: Indices) -> DelaySlopes:
        """`rising` lists the columns in the order in which they rise."""
        simulation, watched, slots = self._simulation, self._watched, self._slots
        slot_rank = np.argsort(rising)[column[simulation.links.slot_event]]
        supplements_s = simulation.supplements_s(times_s)
        while True:
            shape = (self._front_width, slots)
            fronts = _Fronts(
                np.empty(slots), np.empty(slots, np.uint32), np.empty(shape, np.int32), np.empty(shape)
            )
            shape = (watched.groups, self._table_width)
            table = _Table(np.zeros(watched.groups), np.full(shape, _FREE, np.int32), np.zeros(shape))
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
    watched: Watched,
    fronts: _Fronts,
    table: _Table,
) -> int:
    """The simulation, with a front beside each delay."""
    cycles, slots, mask = len(links.disturbances_s), len(slot_rank), len(fronts.size) - 2
    for stage in range(links.stages):
        now = stage * slots
        for slot in range(slots):
            fresh = uint64((now + slot) & mask)
            fronts.delay_s[fresh], fronts.size[fresh] = 0.0, 1
            fronts.rank[0, fresh], fronts.short_s[0, fresh] = slot_rank[slot], 0.0
        for link in range(len(supplements_s)):
            cycle = stage - links.lag[link]
            if 0 <= cycle < cycles:
                start = uint64((now + links.from_slot[link]) & mask)
                end = uint64((now + links.to_slot[link]) & mask)
                excess_s = (
                    links.disturbances_s[uint64(cycle), uint64(links.column[link])] - supplements_s[link]
                )
                passed_s = fronts.delay_s[start] + excess_s
                if passed_s > fronts.delay_s[end] - step_s and not _merge(
                    fronts, start, end, passed_s, step_s
                ):
                    return _FRONT_FULL
        for member in range(len(watched.event)):
            event, row, share = watched.event[member], uint64(watched.group[member]), watched.share[member]
            cycle = stage - links.event_lag[uint64(event)]
            if 0 <= cycle < cycles and not _add_rises(
                table, row, share, fronts, uint64((now + event) & mask), step_s
            ):
                return _TABLE_FULL
    return _DONE


@compiled
def _merge(fronts: _Fronts, start: uint64, end: uint64, passed_s: float, step_s: float) -> bool:
    """Merge the front of `start` into that of `end`, keeping each origin that tops all before it."""
    delay_s, size, rank, short_s = fronts
    highest_s = max(passed_s, delay_s[end])
    start_short_s, end_short_s, delay_s[end] = highest_s - passed_s, highest_s - delay_s[end], highest_s
    source, kept = start, uint64(size[start])
    if end_short_s < step_s:
        source, least_s, one = uint64(len(size) - 1), step_s, uint64(1)
        passed = known = kept = uint64(0)
        while passed < size[start] or known < size[end]:
            if known == size[end] or (passed < size[start] and rank[passed, start] < rank[known, end]):
                next_rank, next_s = rank[passed, start], short_s[passed, start] + start_short_s
                passed += one
            else:
                next_rank, next_s = rank[known, end], short_s[known, end] + end_short_s
                known += one
            if next_s < least_s:
                if kept and rank[kept - one, source] == next_rank:
                    kept -= one
                if kept == uint64(len(rank)):
                    return False
                rank[kept, source], short_s[kept, source], least_s = next_rank, next_s, next_s
                kept += one
    for place in range(kept):
        rank[place, end], short_s[place, end] = rank[place, source], short_s[place, source]
    size[end] = kept
    return True


@compiled
def _add_rises(
    table: _Table, row: uint64, share: float, fronts: _Fronts, slot: uint64, step_s: float
) -> bool:
    mask, short_s = table.rank.shape[1] - 1, step_s
    table.delay_s[row] += share * fronts.delay_s[slot]
    for place in range(fronts.size[slot]):
        rank = fronts.rank[place, slot]
        probe = uint64(rank & mask)
        while table.rank[row, probe] != rank and table.rank[row, probe] != _FREE:
            probe = uint64((np.int64(probe) + 1) & mask)
            if probe == uint64(rank & mask):
                return False
        table.rank[row, probe] = rank
        table.rise_s[row, probe] += share * (short_s - fronts.short_s[place, slot])
        short_s = fronts.short_s[place, slot]
    return True
