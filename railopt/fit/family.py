"""Fits the distribution of one process's duration to intervals and upper limits.

The duration is a shift plus a mixture of fixed shapes: no disturbance at all, exponentials from seconds to
minutes, which together make any heavy tail, and humps. Records seldom fix the shift, so the fit averages over
the shifts that they allow, and prefers the long ones: it does not believe in a speed that it has not seen.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammainc

from railopt.model.network import Floats, Indices
from railopt.simulate.compiled import compiled

# A table holds the distribution function at `origin + 0, 1, 2, ...` seconds.
TABLE_LENGTH = 2048
_BEFORE_SHIFT_S = 400

_GAMMA_MEANS_S = {1: (6, 15, 35, 80, 180, 400), 3: (25, 50, 100, 200), 8: (40, 70, 120)}
# Wrong times and freak runs, which must not move the shift.
_STRAY_SHARE = 0.002
_FASTEST_IGNORED = 0.005
_SHIFTS_BACK_S = np.array(
    [0, 1, 2, 3, 5, 7, 10, 14, 18, 22, 26, 30, 35, 40, 45, 50, 55, 60, 66, 72, 80, 90, 100, 115, 130]
)
_SHIFT_PRIOR_S = 30
_PRIOR_COUNT = 0.1
# No family is exactly right, so no sample counts as larger than this.
_MOST_EVIDENCE = 2000
_EM_STEPS = 40


class Sample(NamedTuple):
    """Distinct observations. Each says that the duration lay in `(limit - width, limit]`."""

    limits_s: Floats  # (observations, starts): one limit for each equally likely true start
    width_s: Floats  # inf where only the limit is known
    counts: Floats

    @classmethod
    def joined(cls, samples: list[Self]) -> Self:
        return cls(*(np.concatenate(column) for column in zip(*samples, strict=True)))


@dataclass(frozen=True, eq=False)
class Fitted:
    """Distribution functions, one for each plausible shift."""

    origin_s: float
    tables: Floats
    weights: Floats

    @property
    def table(self) -> Floats:
        table: Floats = (self.weights[:, None] * self.tables).sum(axis=0)
        return table

    def quantile_s(self, share: float) -> float:
        """The quantile, averaged over the shifts, so that doubt about the shift does not lower it."""
        return self.origin_s - 0.5 + float((self.weights * (self.tables < share).sum(axis=1)).sum())


def fit_sample(sample: Sample, known_shift_s: float | None = None) -> Fitted:
    longest_s = _longest_shift_s(sample) if known_shift_s is None else round(known_shift_s)
    back_s = _SHIFTS_BACK_S if known_shift_s is None else _SHIFTS_BACK_S[:1]
    origin_s = longest_s - _BEFORE_SHIFT_S + 0.5
    above, below = (
        np.rint(np.clip(limits_s - origin_s, lowest, TABLE_LENGTH - 1 - top)).astype(np.int64)
        for limits_s, lowest, top in (
            (sample.limits_s, 1, 0),
            (sample.limits_s - sample.width_s[:, None], 0, 1),
        )
    )
    counts = sample.counts * min(1, _MOST_EVIDENCE / sample.counts.sum())
    shapes = _shapes()
    mixtures = np.empty((len(back_s), shapes.shape[1] - 1))
    scores = np.empty(len(back_s))
    chances = np.empty((len(counts), shapes.shape[1]))
    _fit_mixtures(
        shapes, above, below, counts, back_s, chances, np.empty(mixtures.shape[1]), mixtures, scores
    )
    scores += np.log(np.gradient(_SHIFTS_BACK_S)[: len(back_s)]) - back_s / _SHIFT_PRIOR_S
    weights = np.exp(scores - scores.max())
    plausible = np.flatnonzero(weights > 0.02)
    tables = np.array([_mixed(mixtures[shift], back_s[shift]) for shift in plausible])
    return Fitted(origin_s, tables, weights[plausible] / weights[plausible].sum())


def exponential(shift_s: float, mean_s: float) -> Fitted:
    """An assumed distribution, in the same form as a fitted one."""
    beyond_s = np.maximum(np.arange(TABLE_LENGTH) - _BEFORE_SHIFT_S + 0.5, 0)
    table = -np.expm1(-beyond_s / max(mean_s, 1e-3))
    # Strays are there only so that no record is impossible.
    table += 1e-6 * (_shapes()[:TABLE_LENGTH, -1] - table)
    return Fitted(shift_s - _BEFORE_SHIFT_S + 0.5, table[None, :], np.ones(1))


def _longest_shift_s(sample: Sample) -> int:
    limits_s = sample.limits_s.max(axis=1)
    order = np.argsort(limits_s, kind="stable")
    fastest = np.searchsorted(np.cumsum(sample.counts[order]), _FASTEST_IGNORED * sample.counts.sum())
    return int(np.floor(limits_s[order[fastest]]))


def _mixed(mixture: Floats, back_s: int) -> Floats:
    shares = np.append((1 - _STRAY_SHARE) * mixture, _STRAY_SHARE)
    table: Floats = np.einsum("ts,s->t", _shapes()[back_s : back_s + TABLE_LENGTH], shares)
    return table


@cache
def _shapes() -> Floats:
    """The distribution function of each shape, (seconds, shapes), with the strays last."""
    after_s = np.arange(TABLE_LENGTH + _SHIFTS_BACK_S[-1]) - _BEFORE_SHIFT_S + 0.5
    beyond_s = np.maximum(after_s, 0)
    gammas = [
        gammainc(shape, shape * beyond_s / mean_s)
        for shape, means_s in _GAMMA_MEANS_S.items()
        for mean_s in means_s
    ]
    strays = np.where(
        after_s < 0, np.exp(np.minimum(after_s, 0) / 60) / 2, 1 - 0.5 / (1 + beyond_s / 200) ** 2
    )
    return np.column_stack([after_s > 0, *gammas, strays])


@compiled
def _fit_mixtures(
    shapes: Floats,
    above: Indices,
    below: Indices,
    counts: Floats,
    back_s: Indices,
    chances: Floats,
    claims: Floats,
    mixtures: Floats,
    scores: Floats,
) -> None:
    """For each shift, the likeliest mixture and its log posterior."""
    for shift in range(len(back_s)):
        _fill_chances(shapes[back_s[shift] :], above, below, chances)
        scores[shift] = _maximise(chances, counts, claims, mixtures[shift])


@compiled
def _fill_chances(shapes: Floats, above: Indices, below: Indices, chances: Floats) -> None:
    """The probability of each observation under each shape."""
    starts = above.shape[1]
    for observation in range(len(above)):
        for shape in range(shapes.shape[1]):
            chances[observation, shape] = 0.0
        for start in range(starts):
            upper, lower = above[observation, start], below[observation, start]
            for shape in range(shapes.shape[1]):
                chances[observation, shape] += (shapes[upper, shape] - shapes[lower, shape]) / starts


@compiled
def _maximise(chances: Floats, counts: Floats, claims: Floats, mixture: Floats) -> float:
    """Expectation-maximisation of the mixture's shares, in steps of double length until the last few."""
    size = len(mixture)
    for shape in range(size):
        mixture[shape] = 1 / size
    score = 0.0
    for step in range(_EM_STEPS):
        for shape in range(size):
            claims[shape] = _PRIOR_COUNT / mixture[shape]
        for observation in range(len(counts)):
            chance = _STRAY_SHARE * chances[observation, size] + 1e-300
            for shape in range(size):
                chance += mixture[shape] * chances[observation, shape]
            weight = counts[observation] / chance
            for shape in range(size):
                claims[shape] += weight * chances[observation, shape]
            if step == _EM_STEPS - 1:
                score += counts[observation] * np.log(chance)
        total = 0.0
        for shape in range(size):
            mixture[shape] *= claims[shape] ** 2 if 2 < step < _EM_STEPS - 3 and step % 4 else claims[shape]
            total += mixture[shape]
        for shape in range(size):
            mixture[shape] /= total
    for shape in range(size):
        score += _PRIOR_COUNT * np.log(mixture[shape])
    return score
