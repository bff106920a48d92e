import numpy as np
import pytest

from railopt.maths.model.graph import connected_groups, longest_paths
from railopt.maths.simulate.order import strong_components


def random_graph(seed, nodes=8, arcs=12):
    rng = np.random.default_rng(seed)
    return (
        rng.integers(nodes, size=arcs),
        rng.integers(nodes, size=arcs),
        rng.integers(-6, 4, arcs).astype(float),
    )


def all_longest(tails, heads, lengths, nodes=8):
    """Floyd-Warshall; the diagonal is positive on a positive circuit."""
    longest = np.where(np.eye(nodes), 0, -np.inf)
    np.maximum.at(longest, (tails, heads), lengths)
    for via in range(nodes):
        longest = np.maximum(longest, longest[:, [via]] + longest[[via]])
    return longest


@pytest.mark.parametrize("seed", range(30))
def test_longest_paths_settle_or_show_a_positive_circuit(seed):
    tails, heads, lengths = random_graph(seed)
    longest = all_longest(tails, heads, lengths)

    values, circuit = longest_paths(np.zeros(8), tails, heads, lengths)

    if longest.diagonal().max() > 0:
        assert lengths[circuit].sum() > 0
        assert heads[circuit].tolist() == np.roll(tails[circuit], -1).tolist()
    else:
        assert circuit is None
        assert values.tolist() == longest.max(axis=0).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_strong_components_reach_each_other_and_are_in_order(seed):
    tails, heads, _ = random_graph(seed)
    reaches = all_longest(tails, heads, 0) == 0

    component = strong_components(8, tails, heads)

    assert np.array_equal(component[:, None] == component, reaches & reaches.T)
    assert (component[tails] <= component[heads]).all()


@pytest.mark.parametrize("seed", range(10))
def test_connected_groups_ignore_direction(seed):
    tails, heads, _ = random_graph(seed, arcs=6)
    linked = all_longest(np.append(tails, heads), np.append(heads, tails), 0) == 0

    group = connected_groups(8, tails, heads)

    assert np.array_equal(group[:, None] == group, linked)


def test_a_long_chain_needs_no_recursion():
    chain = np.arange(5000)
    assert strong_components(5000, chain[:-1], chain[1:]).tolist() == chain.tolist()
