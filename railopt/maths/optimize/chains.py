"""Trains as chains of a plan's columns, which is how a planner sees a change."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from railopt.maths.model.graph import connected_groups, longest_paths, spans
from railopt.maths.model.network import Floats, Indices, Mask, Network
from railopt.maths.optimize.plan import NO_ROW, Plan
from railopt.maths.optimize.rows import Inequalities
from railopt.maths.simulate.order import strong_components


class Nodes(NamedTuple):
    """The columns of all chains, one chain after another.

    A node is an anchor, or a passing time that follows the anchors on either side of it in proportion.
    """

    column: Indices
    is_anchor: Mask
    before: Indices  # the last anchor before it; itself at the start of a chain
    after: Indices
    share: Floats  # of the way from `before` to `after`


@dataclass(frozen=True, eq=False)
class SlotChains:
    """Trains that have the same columns, as those of a slot do, are one chain."""

    nodes: Nodes
    chain: Indices  # per node
    process: Indices  # per node: a process that leads to it from the node before, or -1
    changes: Inequalities  # the slack is the change of a first departure, or of the time between two anchors
    into: Indices  # per node: the row of `changes` that ends at an anchor, or `NO_ROW`
    slot: Indices  # per row of `changes`: the trains that it counts for as a changed place, or -1
    slot_of_column: Indices

    @classmethod
    def of(cls, plan: Plan, passing: Mask) -> Self:
        """A column is an anchor unless its events are all `passing`, and none starts or ends a train."""
        network, clock = plan.network, plan.column[-1]
        event, process = _distinct(plan, *_paths(network))
        column, starts = plan.column[event], process < 0
        ends = np.roll(starts, -1)
        is_held = np.zeros(len(plan), dtype=np.bool_)
        is_held[np.concatenate([plan.column[:-1][~passing], column[starts | ends], [clock]])] = True
        is_anchor, node = is_held[column], np.arange(len(event))
        anchors = np.flatnonzero(is_anchor)
        before = np.where(starts, node, anchors[np.searchsorted(anchors, node) - 1])
        after = np.where(
            ends, node, anchors[np.searchsorted(anchors, node, side="right") % max(len(anchors), 1)]
        )
        elapsed_s = np.cumsum(np.where(starts, 0, network.durations_s(network.events.time_s)[process]))
        share = (elapsed_s - elapsed_s[before]) / np.maximum(elapsed_s[after] - elapsed_s[before], 1e-9)

        earlier = np.where(starts, len(network.events), event[before])
        changes, row = plan.changes(event[anchors], earlier[anchors])
        into = np.full(len(node), NO_ROW)
        into[anchors] = row
        slot, slot_of_column = np.full(len(changes), -1), _slots(plan)
        counted = (into != NO_ROW) & ~starts
        slot[into[counted]] = slot_of_column[np.where(column == clock, column[before], column)[counted]]
        nodes = Nodes(column, is_anchor, before, after, share)
        return cls(nodes, np.cumsum(starts) - 1, process, changes, into, slot, slot_of_column)

    def ranges(self) -> tuple[Indices, Indices]:
        """Every anchor, with itself and with each later one of its chain."""
        anchors = np.flatnonzero(self.nodes.is_anchor)
        chain = self.chain[anchors]
        first, last = spans(np.arange(len(anchors)), np.searchsorted(chain, chain, side="right"))
        return anchors[first], anchors[last]


def _paths(network: Network) -> tuple[Indices, Indices]:
    """The events of each train in order, and the process that leads to each, or -1 at a start.

    Where portions part or join, or a ring closes, the second process is a path of its own.
    """
    processes, events = network.processes, len(network.events)
    links = np.flatnonzero(processes.along_trains())
    tails, heads = processes.from_event, processes.to_event
    main = links[np.unique(tails[links], return_index=True)[1]]
    main = main[np.unique(heads[main], return_index=True)[1]]
    ring = strong_components(events, tails[main], heads[main])
    in_ring = main[ring[tails[main]] == ring[heads[main]]]
    main = np.setdiff1d(main, in_ring[np.unique(ring[heads[in_ring]], return_index=True)[1]])
    position, _ = longest_paths(np.zeros(events), tails[main], heads[main], np.ones(len(main)))
    event = np.lexsort((position, connected_groups(events, tails[main], heads[main])))
    leading = np.full(events, -1)
    leading[heads[main]] = main
    others = np.setdiff1d(links, main)
    return (
        np.concatenate([event, np.column_stack([tails[others], heads[others]]).ravel()]),
        np.concatenate([leading[event], np.column_stack([np.full(len(others), -1), others]).ravel()]),
    )


def _distinct(plan: Plan, event: Indices, process: Indices) -> tuple[Indices, Indices]:
    """Keep one of the paths that have the same columns, and one event of a column that goes on."""
    column, path = plan.column[event], np.cumsum(process < 0) - 1
    is_new = (process < 0) | (column != np.roll(column, 1))
    marks = np.random.default_rng(0).integers(2**62, size=(2, len(plan)))
    steps = np.where(process < 0, marks[0, column], marks[0, column] * marks[1, np.roll(column, 1)])
    fingerprints = np.add.reduceat(steps * is_new, np.flatnonzero(process < 0))
    kept = is_new & np.isin(path, np.unique(fingerprints, return_index=True)[1])
    return event[kept], process[kept]


def _slots(plan: Plan) -> Indices:
    """Number the columns so that those of one train, and so of one slot, have the same number."""
    events, processes, column = plan.network.events, plan.network.processes, plan.column[:-1]
    train = len(plan) + np.unique(events.train, return_inverse=True)[1]
    moves = column != plan.column[-1]
    joins = processes.along_trains() & moves[processes.from_event] & moves[processes.to_event]
    return connected_groups(
        int(train.max()) + 1,
        np.concatenate([column[moves], column[processes.from_event[joins]]]),
        np.concatenate([train[moves], column[processes.to_event[joins]]]),
    )[: len(plan)]
