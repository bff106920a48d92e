"""The likeliest shares of a mixture of fixed shapes, by a primal-dual Newton method.

It maximises `sum(count * log(chance)) + sum(prior * log(share))`, which is concave. Expectation-maximisation
is no use here: on upper limits it crawls, and its unfinished likelihoods favour short minimum times.
"""

from typing import NamedTuple

import numpy as np

from railopt.maths.model.network import Floats, Indices
from railopt.maths.simulate.compiled import compiled

_MOST_STEPS = 60
_CONVERGED = 1e-3
_TO_BOUNDARY = 0.9
# The likelihood ripples from start to start, but does not come back from this far below its best.
_HOPELESS = 60


class _Work(NamedTuple):
    chances: Floats  # (observations, shapes)
    hessian: Floats
    slope: Floats
    step: Floats
    duals: Floats  # these tend to prior / share


def likeliest_mixtures(
    shapes: Floats, starts: Indices, above: Indices, below: Indices, counts: Floats, prior: Floats
) -> tuple[Floats, Floats]:
    """The shares and the log likelihood, for the distribution functions `shapes` read from each start.

    It ends early where the later starts have no chance. An observation lies between the positions `below`
    and `above`, in one of its equally likely columns.
    """
    size = len(prior)
    work = _Work(np.empty((len(counts), size)), np.empty((size, size)), *np.empty((3, size)))
    mixtures, likelihoods = np.empty((len(starts), size)), np.empty(len(starts))
    shares = prior / prior.sum()
    for position, start in enumerate(starts):
        _fill_chances(shapes[start:], above, below, work.chances)
        likelihoods[position] = _maximise(counts, prior, shares, work)
        mixtures[position] = shares
        if likelihoods[position] < likelihoods[: position + 1].max() - _HOPELESS:
            mixtures, likelihoods = mixtures[: position + 1], likelihoods[: position + 1]
            break
    return mixtures / mixtures.sum(axis=1, keepdims=True), likelihoods


@compiled
def _fill_chances(shapes: Floats, above: Indices, below: Indices, chances: Floats) -> None:
    columns = above.shape[1]
    for observation in range(len(above)):
        for shape in range(shapes.shape[1]):
            chances[observation, shape] = 1e-12
        for column in range(columns):
            upper, lower = above[observation, column], below[observation, column]
            for shape in range(shapes.shape[1]):
                chances[observation, shape] += shapes[upper, shape] - shapes[lower, shape]


@compiled
def _maximise(counts: Floats, prior: Floats, shares: Floats, work: _Work) -> float:
    """Improve `shares` in place. Charging each share the total count makes them sum to 1 at the optimum."""
    size, total = len(shares), 0.0
    for count in counts:
        total += count
    for shape in range(size):
        total += prior[shape]
        shares[shape] = 0.99 * shares[shape] + 0.01 / size
        work.duals[shape] = prior[shape] / shares[shape]
    for _ in range(_MOST_STEPS):
        _derivatives(counts, prior, shares, total, work)
        _solve(work.hessian, work.slope, work.step)
        length, promise = 1.0, 0.0
        for shape in range(size):
            promise += work.step[shape] * work.slope[shape]
            if work.step[shape] < 0:
                length = min(length, -_TO_BOUNDARY * shares[shape] / work.step[shape])
        for shape in range(size):
            dual = (prior[shape] - work.duals[shape] * work.step[shape]) / shares[shape]
            work.duals[shape] = max(dual, (1 - _TO_BOUNDARY) * work.duals[shape])
            shares[shape] += length * work.step[shape]
        if promise < _CONVERGED and length == 1:
            break
    return _log_likelihood(work.chances, counts, shares)


@compiled
def _derivatives(counts: Floats, prior: Floats, shares: Floats, total: float, work: _Work) -> None:
    size = len(shares)
    for shape in range(size):
        work.slope[shape] = prior[shape] / shares[shape] - total
        for other in range(size):
            work.hessian[shape, other] = work.duals[shape] / shares[shape] if other == shape else 0.0
    for observation in range(len(counts)):
        chance = 0.0
        for shape in range(size):
            chance += shares[shape] * work.chances[observation, shape]
        inverse = 1 / chance
        for shape in range(size):
            pull = counts[observation] * work.chances[observation, shape] * inverse
            work.slope[shape] += pull
            for other in range(shape + 1):
                work.hessian[shape, other] += pull * inverse * work.chances[observation, other]


@compiled
def _solve(lower: Floats, right: Floats, solution: Floats) -> None:
    """Solve a positive definite system, given by its lower triangle, which becomes its Cholesky factor."""
    size = len(right)
    for row in range(size):
        rest = right[row]
        for column in range(row + 1):
            value = lower[row, column]
            for inner in range(column):
                value -= lower[row, inner] * lower[column, inner]
            if column < row:
                lower[row, column] = value / lower[column, column]
                rest -= lower[row, column] * solution[column]
            else:
                lower[row, row] = np.sqrt(max(value, 1e-9))
        solution[row] = rest / lower[row, row]
    for row in range(size - 1, -1, -1):
        for later in range(row + 1, size):
            solution[row] -= lower[later, row] * solution[later]
        solution[row] /= lower[row, row]


@compiled
def _log_likelihood(chances: Floats, counts: Floats, shares: Floats) -> float:
    likelihood = 0.0
    for observation in range(len(counts)):
        chance = total = 0.0
        for shape in range(len(shares)):
            chance += shares[shape] * chances[observation, shape]
            total += shares[shape]
        likelihood += counts[observation] * np.log(chance / total)
    return likelihood
