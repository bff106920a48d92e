"""Fits the distribution of one process's duration to intervals and upper limits.

The duration is a shift plus a mixture of fixed shapes: no disturbance at all, exponentials from seconds to
minutes, which together make any heavy tail, and humps. Records seldom fix the shift, so the fit averages over
the shifts that they allow.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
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
_PRIOR_COUNT = 1.0
_CAP, _C, _POW = 100, 10, 1
_NEGLIGIBLE_WEIGHT = 0.02
_SLOWEST_SHARE = 0.1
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


class Belief(NamedTuple):
    """An estimate and the doubt about it."""

    value_s: float
    doubt_s: float


@dataclass(frozen=True, eq=False)
class Fitted:
    """The likeliest mixture for each of several shifts, longest first, and the weight of each."""

    shifts_s: Floats
    mixtures: Floats
    log_weights: Floats

    @property
    def origin_s(self) -> float:
        return float(self.shifts_s[0]) - _BEFORE_SHIFT_S + 0.5

    def expecting(self, shift: Belief) -> Self:
        return replace(
            self, log_weights=self.log_weights - np.abs(self.shifts_s - shift.value_s) / shift.doubt_s
        )

    def slowest(self) -> Self:
        """As slow as the records leave plausible."""
        shift = np.searchsorted(np.cumsum(self._weights), _SLOWEST_SHARE)
        return replace(self, log_weights=np.where(np.arange(len(self.shifts_s)) == shift, 0, -np.inf))

    @cached_property
    def table(self) -> Floats:
        table: Floats = np.einsum("s,st->t", self._weights[self._weights > 0], self._tables(TABLE_LENGTH))
        return table

    def quantile(self, share: float) -> Belief:
        """A low quantile, taken for each shift apart, so that doubt about the shift does not lower it."""
        weights = self._weights[self._weights > 0]
        quantiles_s = self.origin_s - 0.5 + (self._tables(2 * _BEFORE_SHIFT_S) < share).sum(axis=1)
        mean_s = float((weights * quantiles_s).sum())
        return Belief(mean_s, float(np.sqrt((weights * (quantiles_s - mean_s) ** 2).sum())))

    @cached_property
    def _weights(self) -> Floats:
        weights = np.exp(self.log_weights - self.log_weights.max())
        weights[weights < _NEGLIGIBLE_WEIGHT] = 0
        normalised: Floats = weights / weights.sum()
        return normalised

    def _tables(self, length: int) -> Floats:
        kept = self._weights > 0
        backs_s = np.rint(self.shifts_s[0] - self.shifts_s[kept]).astype(np.int64)
        shares = np.column_stack(
            [(1 - _STRAY_SHARE) * self.mixtures[kept], np.full(len(backs_s), _STRAY_SHARE)]
        )
        return np.array(
            [
                np.einsum("ts,s->t", _shapes()[back_s:][:length], each)
                for back_s, each in zip(backs_s, shares, strict=True)
            ]
        )


def fit_sample(sample: Sample, starts_at_zero: bool = False) -> Fitted:
    longest_s = 0 if starts_at_zero else _longest_shift_s(sample)
    back_s = _SHIFTS_BACK_S[:1] if starts_at_zero else _SHIFTS_BACK_S
    limits_s = sample.limits_s - (longest_s - _BEFORE_SHIFT_S + 0.5)
    above = np.rint(np.clip(limits_s, 1, TABLE_LENGTH - 1)).astype(np.int64)
    below = np.rint(np.clip(limits_s - sample.width_s[:, None], 0, TABLE_LENGTH - 2)).astype(np.int64)
    counts = sample.counts * min(1, _MOST_EVIDENCE / sample.counts.sum())
    prior = _prior_counts()
    mixtures, scores = np.empty((len(back_s), len(prior))), np.empty(len(back_s))
    chances, claims = np.empty((len(counts), len(prior) + 1)), np.empty(len(prior))
    for shift, start in enumerate(back_s):
        _fill_chances(_shapes()[start:], above, below, chances)
        scores[shift] = _maximise(chances, counts, prior, claims, mixtures[shift])
    spacing_s = np.gradient(_SHIFTS_BACK_S)[: len(back_s)]
    return Fitted(longest_s - back_s.astype(np.float64), mixtures, scores + np.log(spacing_s))


def assumed(shift_s: float, mean_s: float) -> Fitted:
    """A nearly exponential disturbance: the two neighbouring shapes, mixed to have the given mean."""
    means_s = (0, *_GAMMA_MEANS_S[1])
    shares = [np.interp(mean_s, means_s, is_shape) for is_shape in np.eye(len(means_s))]
    mixture = np.pad(shares, (0, len(_prior_counts()) - len(shares)))
    return Fitted(np.array([shift_s]), mixture[None, :], np.zeros(1))


def _longest_shift_s(sample: Sample) -> int:
    limits_s = sample.limits_s.max(axis=1)
    order = np.argsort(limits_s, kind="stable")
    fastest = np.searchsorted(np.cumsum(sample.counts[order]), _FASTEST_IGNORED * sample.counts.sum())
    return int(np.floor(limits_s[order[fastest]]))


@cache
def _prior_counts() -> Floats:
    """Slow shapes count for more: what the records do not show is taken to be no faster than it must be."""
    means_s = np.concatenate([[0], *_GAMMA_MEANS_S.values()])
    weights = (np.minimum(means_s, _CAP) + _C) ** _POW
    counts: Floats = _PRIOR_COUNT * weights / weights.sum()
    return counts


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
def _maximise(chances: Floats, counts: Floats, prior: Floats, claims: Floats, mixture: Floats) -> float:
    """Expectation-maximisation of the mixture's shares, in steps of double length until the last few."""
    size = len(mixture)
    for shape in range(size):
        mixture[shape] = prior[shape]
    score = 0.0
    for step in range(_EM_STEPS):
        for shape in range(size):
            claims[shape] = prior[shape] / mixture[shape]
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
        score += prior[shape] * np.log(mixture[shape])
    return score
