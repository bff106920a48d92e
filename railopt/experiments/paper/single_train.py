"""The paper's experiments on one train: section 5, and the per-line columns of Table 1."""

from functools import cache

from railopt.experiments.paper import published
from railopt.experiments.paper.trips import TripAllocation, allocate_supplement

FIGURE_6_TRIPS = range(2, 26)
# The points of Figure 6 that the paper does not put in numbers need only be right to the eye.
_FIGURE_REALISATIONS = 40_000


@cache
def equal_trips(trips: int, total_minutes: int) -> TripAllocation:
    """Section 5: every trip has an exponential disturbance of one minute, and the same weight."""
    if (trips, total_minutes) in published.GAINS:
        return allocate_supplement([60] * trips, 60 * total_minutes)
    return allocate_supplement([60] * trips, 60 * total_minutes, realisations=_FIGURE_REALISATIONS)


def line_supplements_s(line: str) -> dict[str, float]:
    """The supplement of each trip of line 800 or 900 on its own, by the trip's destination."""
    trips = [trip for trip in published.TRIPS if line in trip.per_line]
    means_s = [60 * trip.disturbance for trip in trips]
    supplements_s = allocate_supplement(means_s, sum(means_s)).optimized.supplements_s
    return dict(zip((trip.destination for trip in trips), supplements_s.tolist(), strict=True))
