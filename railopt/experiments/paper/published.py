"""The figures that Kroon, Dekker and Vromans (2005) print. Times are minutes, as there."""

from typing import NamedTuple

# Section 5, by (trips, total supplement). Every trip has a mean disturbance of one minute.
GAINS = {(2, 2): 0.012, (5, 5): 0.095, (10, 10): 0.163, (15, 15): 0.201, (10, 5): 0.178, (10, 20): 0.029}
WEIGHTED_AVERAGE_DISTANCES = {(10, 10): 0.425, (10, 5): 0.32, (10, 20): 0.492}


class Trip(NamedTuple):
    """A row of Table 1."""

    origin: str
    destination: str
    disturbance: float
    per_line: dict[str, float]  # the supplement by the single-train model, for each line that makes the trip
    corridor: float


TRIPS = (
    Trip("Hlm", "Asd", 1.03, {"800": 0.85, "900": 0.87}, 0.90),
    Trip("Asd", "Dvd", 0.81, {"800": 1.01, "900": 1.02}, 1.16),
    Trip("Dvd", "Ut", 1.25, {"800": 1.43, "900": 1.44}, 1.96),
    Trip("Ut", "Ht", 2.05, {"800": 2.63, "900": 2.67}, 2.51),
    Trip("Ht", "Ehv", 1.32, {"800": 1.71, "900": 1.72}, 1.55),
    Trip("Ehv", "Rm", 2.27, {"800": 2.57, "900": 2.64}, 2.18),
    Trip("Rm", "Std", 1.10, {"800": 0.72, "900": 0.78}, 0.67),
    Trip("Std", "Mt", 1.10, {"800": 0.00}, 0.00),
    Trip("Std", "Hrl", 1.32, {"900": 0.00}, 0.22),
)
LINES = ("800", "900")
SUPPLEMENT_SHARE = 0.0792
CYCLES = 500
FEWER_LATE_TRAINS = 0.352  # section 7.2

# Table 2: the mean, least and greatest of ten samples.
SAMPLED_DELAYS = {"reference": (1.34, 1.30, 1.38), "optimized": (0.92, 0.89, 0.95)}
SAMPLED_UNPUNCTUALITY = {"reference": (0.156, 0.150, 0.163), "optimized": (0.100, 0.095, 0.105)}


class PublishedRow(NamedTuple):
    """A row of Table 3 and the same row of Table 4. Each pair is the mean delay and the punctuality."""

    label: str
    reference: tuple[float, float]
    optimized: tuple[float, float]
    gain: float
    reoptimized: tuple[float, float]
    regret: float


# By railopt's name for the distribution. The first is also the result of section 7.2.
OUTCOMES = {
    "exponential": PublishedRow("exp. 1", (1.38, 0.837), (0.95, 0.895), 0.314, (0.95, 0.895), 0.0),
    "mostly_zero(0.5)": PublishedRow(
        "50% 0, 50% exp. 1.5", (1.43, 0.836), (1.05, 0.879), 0.264, (1.04, 0.880), 0.011
    ),
    "mostly_zero(0.8)": PublishedRow(
        "80% 0, 20% exp. 6", (1.50, 0.899), (1.24, 0.914), 0.170, (1.17, 0.922), 0.061
    ),
    "uniform": PublishedRow("uniform (0, 2.5)", (1.66, 0.798), (1.01, 0.911), 0.391, (1.00, 0.912), 0.016),
    "triangular": PublishedRow(
        "triangular (0, 0, 4)", (2.02, 0.754), (1.33, 0.853), 0.344, (1.31, 0.853), 0.012
    ),
}
