"""The order in which a simulation follows the processes, so that delay is complete before it is passed on."""

from typing import NamedTuple

import numpy as np

from railopt.errors import InfeasibleError, some
from railopt.maths.model.graph import longest_paths, spans
from railopt.maths.model.network import NO_EVENT, Floats, Indices, Network
from railopt.maths.simulate.compiled import compiled


class Order(NamedTuple):
    """A simulation goes in stages, and each stage follows the same processes in the same order.

    Stage `s` settles cycle `s - lag` of an event. The lags make every process lead to the same stage or
    a later one, even if its cycle offset is negative.
    """

    lags: Indices  # per event
    processes: Indices
    stages_back: Indices  # for each of `processes`: how long ago its first event was settled


def simulation_order(network: Network, disturbances_s: Floats) -> Order:
    processes = network.processes
    links = processes.passing_delay()
    lags = _lags(network, links)
    stages_back = processes.cycle_offset + lags[processes.to_event] - lags[processes.from_event]
    entries = np.flatnonzero(processes.from_event == NO_EVENT)
    stages_back[entries] = 0
    within_stage = _by_dependency(network, links[stages_back[links] == 0], disturbances_s)
    ordered = np.concatenate([entries, links[stages_back[links] > 0], within_stage])
    return Order(lags, ordered, stages_back[ordered])


def strong_components(node_count: int, tails: Indices, heads: Indices) -> Indices:
    """Number the groups of nodes that reach each other. No arc leads to a lower number."""
    by_tail = np.argsort(tails, kind="stable")
    first_arc = np.searchsorted(tails[by_tail], np.arange(node_count + 1))
    component, *scratch = np.full((5, node_count), -1)
    _tarjan(first_arc, first_arc.copy(), heads[by_tail], component, *scratch)
    return np.asarray(component.max() - component)


@compiled
def _tarjan(
    first_arc: Indices,
    next_arc: Indices,
    heads: Indices,
    component: Indices,
    place: Indices,
    low: Indices,
    parent: Indices,
    stack: Indices,
) -> None:
    """A node's `place` is on the stack of those seen that have no component yet."""
    height = count = 0
    for root in range(len(component)):
        node = root if component[root] < 0 else -1
        while node >= 0:
            if place[node] < 0:
                stack[height], place[node], low[node] = node, height, height
                height += 1
            if next_arc[node] < first_arc[node + 1]:
                head = heads[next_arc[node]]
                if place[head] < 0:
                    parent[head], node = node, head
                    continue
                if component[head] < 0:
                    low[node] = min(low[node], low[head])
                next_arc[node] += 1
                continue
            if low[node] == place[node]:
                for member in range(place[node], height):
                    component[stack[member]] = count
                height, count = place[node], count + 1
            node = parent[node]


def _lags(network: Network, links: Indices) -> Indices:
    processes = network.processes
    lags, circuit = longest_paths(
        np.zeros(len(network.events)),
        processes.from_event[links],
        processes.to_event[links],
        -processes.cycle_offset[links].astype(np.float64),
    )
    if circuit is not None:
        raise InfeasibleError(
            f"processes {some(processes.id[links[circuit]], 12)} form a circuit whose cycle offsets sum to "
            "less than 0, so an event would wait for its own next cycle"
        )
    return lags.astype(np.int64)


def _by_dependency(network: Network, links: Indices, disturbances_s: Floats) -> Indices:
    """Order the links of one stage. A ring is a set of events that wait for each other; most have one."""
    from_event, to_event = network.processes.from_event[links], network.processes.to_event[links]
    ring_of = strong_components(len(network.events), from_event, to_event)
    from_ring, to_ring = ring_of[from_event], ring_of[to_event]
    in_ring = from_ring == to_ring
    _refuse_deadlock(network, links[in_ring], disturbances_s)
    # Going round a ring once for each of its other events takes delay everywhere in it.
    repeats = np.where(in_ring, np.bincount(ring_of)[from_ring] - 1, 1)
    listed, turn = spans(np.zeros_like(repeats), repeats)
    # By depth, so that neighbours in the list are independent and the processor can overlap them.
    onward = np.flatnonzero(~in_ring)[np.argsort(from_ring[~in_ring])]
    ring_depth = np.zeros_like(ring_of)
    _deepen(ring_depth, from_ring[onward], to_ring[onward])
    depth = ring_depth[from_ring]
    ordered: Indices = links[listed[np.lexsort((turn, ~in_ring[listed], depth[listed]))]]
    return ordered


@compiled
def _deepen(depth: Indices, tails: Indices, heads: Indices) -> None:
    for arc in range(len(tails)):
        depth[heads[arc]] = max(depth[heads[arc]], depth[tails[arc]] + 1)


def _refuse_deadlock(network: Network, links: Indices, disturbances_s: Floats) -> None:
    """Events may wait for each other within one cycle only if the way round takes no time."""
    processes = network.processes
    longest_s = processes.min_s[links] + disturbances_s[:, links].max(axis=0)
    _, circuit = longest_paths(
        np.zeros(len(network.events)), processes.from_event[links], processes.to_event[links], longest_s
    )
    if circuit is not None:
        raise InfeasibleError(
            f"processes {some(processes.id[links[circuit]], 12)} form a circuit within one cycle that takes "
            "time, so their events would wait for each other for ever; check their cycle offsets"
        )
