"""The paper's section 4: on two trips, the optimum of a sample becomes the true one as the sample grows."""

from dataclasses import dataclass

import numpy as np

from railopt.experiments.paper.trips import best_times_s, trip_network
from railopt.maths.model.network import Floats
from railopt.maths.simulate.propagate import simulate

# The paper proves the theorem for any finite distribution and gives no instance, so this one is railopt's.
OUTCOMES_S = np.array(
    [[0, 0], [20, 110], [50, 30], [70, 90], [100, 10], [140, 60], [30, 200]], dtype=np.float64
)
PROBABILITIES = np.array([0.25, 0.10, 0.15, 0.15, 0.15, 0.10, 0.10])
TOTAL_S = 120.0

_SAME_S = 0.01


@dataclass(frozen=True)
class Step:
    """What many independent samples of one size gave."""

    realisations: int
    exact_share: float  # of samples whose first supplement is the true optimum's (theorem 1)
    delay_error_s: float  # the mean distance of a sample's least delay from the true one (theorem 2)


@dataclass(frozen=True)
class Convergence:
    first_supplement_s: float
    mean_delay_s: float
    samples: int
    steps: list[Step]


def study_convergence(
    sizes: tuple[int, ...] = (10, 30, 100, 300, 1000, 3000, 10_000), samples: int = 50
) -> Convergence:
    first_s, least_s = exact_optimum()
    random = np.random.default_rng(1)
    steps = []
    for size in sizes:
        optima = np.array(
            [_sample_optimum(random.choice(OUTCOMES_S, size, p=PROBABILITIES)) for _ in range(samples)]
        )
        errors_s = np.abs(optima - (first_s, least_s))
        steps.append(Step(size, float((errors_s[:, 0] < _SAME_S).mean()), float(errors_s[:, 1].mean())))
    return Convergence(first_s, least_s, samples, steps)


def exact_optimum() -> tuple[float, float]:
    """The best first supplement and its mean delay, by trying every corner of the paper's equation (8)."""
    corners_s = np.clip([0, TOTAL_S, *OUTCOMES_S[:, 0], *(TOTAL_S - OUTCOMES_S[:, 1])], 0, TOTAL_S)
    best_s = float(min(corners_s, key=expected_delay_s))
    return best_s, expected_delay_s(best_s)


def expected_delay_s(first_supplement_s: float) -> float:
    """The paper's equation (1) on both trips, averaged over the two and over the distribution."""
    first_s = np.maximum(OUTCOMES_S[:, 0] - first_supplement_s, 0)
    second_s = np.maximum(first_s + OUTCOMES_S[:, 1] - (TOTAL_S - first_supplement_s), 0)
    return float(PROBABILITIES @ (first_s + second_s) / 2)


def _sample_optimum(disturbances_s: Floats) -> tuple[float, float]:
    network = trip_network(np.full(2, TOTAL_S / 2), np.ones(2))
    times_s = best_times_s(network, disturbances_s)
    return float(times_s[1]), float(simulate(network, times_s, disturbances_s)[:, 1:].mean())
