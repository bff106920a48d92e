"""Circuits and longest paths in a directed graph, given as arrays of tails and heads.

SciPy's graph module would add a tenth to the time of `railopt solve`, as it imports all of linear algebra.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def connected_groups(node_count: int, ends: Indices, other_ends: Indices) -> Indices:
    """Number the groups of nodes that are linked in either direction, from 0."""
    leader = np.arange(node_count)
    while not np.array_equal(one := leader[ends], other := leader[other_ends]):
        np.minimum.at(leader, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(leader, leader[leader]):
            leader = leader[leader]
    return np.unique(leader, return_inverse=True)[1]


def numbered(first: NDArray[Any], second: NDArray[Any]) -> Indices:
    """Number the distinct pairs, from 0."""
    one, other = (np.unique(values, return_inverse=True)[1] for values in (first, second))
    return np.unique(one * (other.max(initial=0) + 1) + other, return_inverse=True)[1]


def spans(first: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Every number from each `first` up to its `end`, as the position of its span and the number."""
    span = np.repeat(np.arange(len(first)), end - first)
    return span, np.arange(len(span)) + (end - np.cumsum(end - first))[span]
