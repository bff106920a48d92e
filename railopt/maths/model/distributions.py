"""Distributions of disturbances. A short text gives the shape, and the process's mean gives the scale."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from railopt.errors import InputError, suggestion
from railopt.maths.model.network import Floats, Network

Seed = int | Sequence[int]

_TEXT = re.compile(r"([a-z][a-z_ -]*?)\s*(?:\(([^()]*)\))?")
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
# Below this shape nearly all of a Weibull's mean lies in draws too rare for any sample to hold.
_LEAST_WEIBULL_SHAPE = 0.2


@dataclass(frozen=True)
class Distribution:
    """A shape, held as the quantile function of its version with mean 1.

    Only an empirical distribution states a mean of its own, for readers to use where the user gave none.
    """

    quantile: Callable[[Floats], Floats]
    stated_mean_s: float | None = None


def parse_distribution(text: str) -> Distribution:
    """Read a text such as "weibull(1.5)". Case and spacing do not matter."""
    match = _TEXT.fullmatch(text.strip().lower())
    if match is None:
        raise InputError(f"cannot read the distribution {text!r}; write one of {_all_forms()}.")
    name = re.sub(r"[ -]", "_", match[1])
    if name not in _FAMILIES:
        raise InputError(
            f"unknown distribution {text!r}; write one of {_all_forms()}.{suggestion(name, _FAMILIES)}"
        )
    family = _FAMILIES[name]
    try:
        numbers = _numbers(match[2] or "")
        if family.parameters is not None and len(numbers) != family.parameters:
            raise ValueError(f"write it as {family.form}; the mean is set apart from the shape")
        return family.build(*numbers)
    except ValueError as error:
        raise InputError(f"distribution {text!r}: {error}.") from None


def draw_disturbances(network: Network, cycles: int, seed: Seed) -> Floats:
    """Draw independent disturbances, (cycles, processes), each from its process's distribution and mean.

    With one seed, more cycles extend the same sample, and another shape or mean transforms the same
    random numbers, so that variants differ by their distributions and not by luck.
    """
    processes = network.processes
    disturbed = np.flatnonzero(processes.mean_disturbance_s > 0)
    probabilities = np.random.default_rng(seed).random((cycles, len(disturbed)))
    disturbances_s = np.zeros((cycles, len(processes)))
    texts, text_numbers = np.unique(processes.distribution[disturbed], return_inverse=True)
    for number, text in enumerate(texts.tolist()):
        alike = text_numbers == number
        columns = disturbed[alike]
        try:
            quantile = parse_distribution(text).quantile
        except InputError as error:
            raise InputError(f"process {processes.id[columns[0]]}: {error}") from None
        disturbances_s[:, columns] = quantile(probabilities[:, alike]) * processes.mean_disturbance_s[columns]
    return disturbances_s


def _exponential() -> Distribution:
    return Distribution(lambda probability: -np.log1p(-probability))


def _mostly_zero(zero_share: float) -> Distribution:
    """Zero with probability `zero_share`, else exponential."""
    if not 0 <= zero_share < 1:
        raise ValueError("the share of zeros must be at least 0 and below 1, such as 0.8")
    rest = 1 - zero_share
    return Distribution(lambda probability: np.log(np.maximum(rest / (1 - probability), 1)) / rest)


def _uniform() -> Distribution:
    """From zero to twice the mean."""
    return Distribution(lambda probability: 2 * probability)


def _triangular() -> Distribution:
    """Likeliest at zero, and falling to nothing at three times the mean."""
    return Distribution(lambda probability: 3 * (1 - np.sqrt(1 - probability)))


def _weibull(shape: float) -> Distribution:
    if shape < _LEAST_WEIBULL_SHAPE:
        raise ValueError(f"the shape must be at least {_LEAST_WEIBULL_SHAPE}")
    mean = math.gamma(1 + 1 / shape)
    return Distribution(lambda probability: (-np.log1p(-probability)) ** (1 / shape) / mean)


def _empirical(*values_s: float) -> Distribution:
    """One of the listed values, each as likely as the others."""
    if not values_s or min(values_s) < 0 or max(values_s) == 0:
        raise ValueError("list seconds that are 0 or more and not all 0, such as empirical(0 0 20 90)")
    mean_s = math.fsum(values_s) / len(values_s)
    values = np.sort(values_s) / mean_s
    return Distribution(lambda probability: values[(probability * len(values)).astype(np.int64)], mean_s)


@dataclass(frozen=True)
class _Family:
    form: str
    build: Callable[..., Distribution]
    parameters: int | None  # None takes any number


_FAMILIES = {
    "exponential": _Family("exponential", _exponential, 0),
    "mostly_zero": _Family("mostly_zero(SHARE)", _mostly_zero, 1),
    "uniform": _Family("uniform", _uniform, 0),
    "triangular": _Family("triangular", _triangular, 0),
    "weibull": _Family("weibull(SHAPE)", _weibull, 1),
    "empirical": _Family("empirical(SECONDS SECONDS ...)", _empirical, None),
}


def _all_forms() -> str:
    return ", ".join(family.form for family in _FAMILIES.values())


def _numbers(text: str) -> list[float]:
    text = text.strip()
    # In "1,5 2,5" the commas may be decimal marks; in "1,5,2" and "1, 5, 2" they can only separate.
    if re.search(r"\d,\d", text) and re.search(r";|[\d,]\s+\d", text):
        raise ValueError("write decimals with a point, and separate all numbers in the same way")
    return [_number(word) for word in _SEPARATOR.split(text)] if text else []


def _number(word: str) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{word!r} is not a number")
    return number
