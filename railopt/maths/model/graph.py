"""Circuits and longest paths in a directed graph, given as arrays of tails and heads."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from railopt.maths.model.network import Floats, Indices

_TOLERANCE = 1e-7
_NO_ARC = -1


def longest_paths(
    start: Floats, tails: Indices, heads: Indices, lengths: Floats
) -> tuple[Floats, Indices | None]:
    """Raise `start` until `value[head] >= value[tail] + length` holds on every arc (Bellman-Ford).

    Returns the values and None, or, if they would rise for ever, the arcs of a circuit of positive length.
    SciPy's version does not name the circuit, and always takes as many sweeps as there are nodes.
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
    """Number the groups of nodes that reach each other. No arc leads to a lower number."""
    count, component = connected_components(_graph(node_count, tails, heads), connection="strong")
    # SciPy numbers a group once it has finished all that the group leads to.
    return np.asarray(count - 1 - component, dtype=np.int64)


def connected_groups(node_count: int, ends: Indices, other_ends: Indices) -> Indices:
    """Number the groups of nodes that are linked in either direction, from 0."""
    _, group = connected_components(_graph(node_count, ends, other_ends), directed=False)
    return np.asarray(group, dtype=np.int64)


def _graph(node_count: int, tails: Indices, heads: Indices) -> csr_array:
    return csr_array((np.ones(len(tails)), (tails, heads)), shape=(node_count, node_count))
