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

from railopt.maths.model.network import Floats
from railopt.night.fit.mixture import likeliest_mixtures

# A table holds the distribution function at `origin + 0, 1, 2, ...` seconds.
TABLE_LENGTH = 2048
_BEFORE_SHIFT_S = 400

_GAMMA_MEANS_S = {1: (6, 12, 22, 36, 58, 95, 160, 280, 500), 3: (25, 50, 100, 200), 8: (40, 70, 120)}
# Wrong times and freak runs, which must not move the shift.
_STRAY_SHARE = 0.002
_FASTEST_IGNORED = 0.005
# The shifts that are tried, counted back from the longest that the fastest runs allow.
_SHIFTS_BACK_S = np.r_[0:4, 5, 7, 10:30:4, 30:60:5, 60, 66, 72, 80, 90, 100, 115, 130]
# No family is exactly right, so no sample counts as larger than this.
_MOST_EVIDENCE = 2000
_NEGLIGIBLE_WEIGHT = 0.02
# The usual 95% limit on a likelihood ratio.
_PLAUSIBLE_LOG_RATIO = 2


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
    likelihoods: Floats  # logarithms, as are the weights
    log_weights: Floats

    @property
    def origin_s(self) -> float:
        return float(self.shifts_s[0]) - _BEFORE_SHIFT_S + 0.5

    def expecting(self, shift: Belief, is_stated: bool = False) -> Self:
        """A stated minimum is evidence, as the records are. A guess only weighs what they leave open."""
        distances = np.abs(self.shifts_s - shift.value_s) / shift.doubt_s
        return replace(
            self,
            log_weights=self.log_weights - distances,
            likelihoods=self.likelihoods - is_stated * distances,
        )

    def slowest(self) -> Self:
        """With the longest shift that the evidence does not speak against."""
        shift = np.argmax(self.likelihoods >= self.likelihoods.max() - _PLAUSIBLE_LOG_RATIO)
        return replace(self, log_weights=np.where(np.arange(len(self.shifts_s)) == shift, 0, -np.inf))

    @property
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
        unshifted = self.mixtures[kept] @ _shapes()[: backs_s[-1] + length].T
        return np.array([each[back_s:][:length] for back_s, each in zip(backs_s, unshifted, strict=True)])


def fit_sample(sample: Sample, starts_at_zero: bool = False) -> Fitted:
    longest_s = 0 if starts_at_zero else _longest_shift_s(sample)
    back_s = _SHIFTS_BACK_S[:1] if starts_at_zero else _SHIFTS_BACK_S
    limits_s = sample.limits_s - (longest_s - _BEFORE_SHIFT_S + 0.5)
    above = np.rint(np.clip(limits_s, 1, TABLE_LENGTH - 1)).astype(np.int64)
    below = np.rint(np.clip(limits_s - sample.width_s[:, None], 0, TABLE_LENGTH - 2)).astype(np.int64)
    counts = sample.counts * min(1, _MOST_EVIDENCE / sample.counts.sum())
    mixtures, scores = likeliest_mixtures(_shapes(), back_s, above, below, counts, _prior_counts())
    back_s, spacing_s = back_s[: len(scores)], np.gradient(_SHIFTS_BACK_S)[: len(scores)]
    return Fitted(longest_s - back_s.astype(np.float64), mixtures, scores, scores + np.log(spacing_s))


def assumed(shift_s: float, mean_s: float) -> Fitted:
    """A nearly exponential disturbance: the two neighbouring shapes, mixed to have the given mean."""
    means_s = (0, *_GAMMA_MEANS_S[1])
    place = np.interp(mean_s, means_s, np.arange(len(means_s)))
    mixture = np.maximum(1 - np.abs(np.arange(len(_prior_counts())) - place), 0)
    return Fitted(np.array([shift_s]), mixture[None, :], np.zeros(1), np.zeros(1))


def _longest_shift_s(sample: Sample) -> int:
    limits_s = sample.limits_s.max(axis=1)
    order = np.argsort(limits_s, kind="stable")
    fastest = np.searchsorted(np.cumsum(sample.counts[order]), _FASTEST_IGNORED * sample.counts.sum())
    return int(np.floor(limits_s[order[fastest]]))


@cache
def _prior_counts() -> Floats:
    """One observation's worth, mostly of slow shapes: what is not seen is no faster than it must be."""
    means_s = np.concatenate([[0], *_GAMMA_MEANS_S.values()])
    weights = np.minimum(means_s, 100) + 10
    counts: Floats = weights / weights.sum()
    return counts


@cache
def _shapes() -> Floats:
    """The distribution function of each shape, (seconds, shapes), each with its share of strays."""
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
    regular = np.column_stack([after_s > 0, *gammas])
    shapes: Floats = regular + _STRAY_SHARE * (strays[:, None] - regular)
    return shapes
