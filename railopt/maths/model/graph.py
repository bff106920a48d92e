"""Circuits and longest paths in a directed graph, given as arrays of tails and heads."""

from collections.abc import Iterator

import numpy as np

from railopt.maths.model.network import Floats, Indices

_TOLERANCE = 1e-7
_NO_ARC = -1


def longest_paths(
    start: Floats, tails: Indices, heads: Indices, lengths: Floats
) -> tuple[Floats, Indices | None]:
    """Raise `start` until `value[head] >= value[tail] + length` holds on every arc (Bellman-Ford).

    Returns the values and None, or, if they would rise for ever, the arcs of a circuit of positive length.
    """
    values = start.copy()
    last_arc = np.full(len(values), _NO_ARC)
    sweeps = 0
    while True:
        offers = values[tails] + lengths
        raising = np.flatnonzero(offers > values[heads] + _TOLERANCE)
        if not len(raising):
            return values, None
        np.maximum.at(values, heads[raising], offers[raising])
        best = raising[offers[raising] == values[heads[raising]]]
        last_arc[heads[best]] = best
        sweeps += 1
        if sweeps % 16 == 0 and (circuit := _circuit_among(last_arc, tails)) is not None:
            return values, circuit


def _circuit_among(last_arc: Indices, tails: Indices) -> Indices | None:
    """Find a circuit of the arcs that last raised each node; any such circuit has positive length."""
    root = len(last_arc)
    ancestor = np.append(np.where(last_arc == _NO_ARC, root, tails[last_arc]), root)
    for _ in range(root.bit_length()):
        ancestor = ancestor[ancestor]
    first = ancestor.min()
    if first == root:
        return None
    arcs = [last_arc[first]]
    while tails[arcs[-1]] != first:
        arcs.append(last_arc[tails[arcs[-1]]])
    return np.array(arcs[::-1])


def strong_components(node_count: int, tails: Indices, heads: Indices) -> Indices:
    """Number the groups of nodes that reach each other (Kosaraju). No arc leads to a lower number."""
    successors: list[list[int]] = [[] for _ in range(node_count)]
    predecessors: list[list[int]] = [[] for _ in range(node_count)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        successors[tail].append(head)
        predecessors[head].append(tail)
    seen = [False] * node_count
    finished = [node for root in range(node_count) for node in _post_order(root, successors, seen)]
    seen = [False] * node_count
    component_of = [0] * node_count
    for component, root in enumerate(root for root in reversed(finished) if not seen[root]):
        for node in _post_order(root, predecessors, seen):
            component_of[node] = component
    return np.array(component_of)


def _post_order(root: int, neighbours: list[list[int]], seen: list[bool]) -> Iterator[int]:
    if seen[root]:
        return
    seen[root] = True
    path = [(root, iter(neighbours[root]))]
    while path:
        for node in path[-1][1]:
            if not seen[node]:
                seen[node] = True
                path.append((node, iter(neighbours[node])))
                break
        else:
            yield path.pop()[0]


def connected_groups(node_count: int, ends: Indices, other_ends: Indices) -> Indices:
    """Number the groups of nodes that are linked in either direction, from 0."""
    leader = np.arange(node_count)
    while not np.array_equal(one := leader[ends], other := leader[other_ends]):
        np.minimum.at(leader, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(leader, leader[leader]):
            leader = leader[leader]
    return np.unique(leader, return_inverse=True)[1]
