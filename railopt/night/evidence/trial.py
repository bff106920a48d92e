"""Operates any timetable on one set of scenarios, and keeps only the sums that its figures need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot, inf, nan, sqrt
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from railopt.maths.model.network import Floats, Mask, Network
from railopt.maths.model.travel import Loads, Trips
from railopt.maths.optimize.options import Aims
from railopt.maths.simulate.evaluate import warm_up_cycles
from railopt.maths.simulate.propagate import Simulation
from railopt.night.evidence.figures import EventSums, Figures, measured
from railopt.night.fit.fitted import Scenarios

# With no recorded days, delay carries over from cycle to cycle, so a few long batches stand in for days.
_BATCHES = 10


@dataclass(frozen=True, eq=False)
class Estimate:
    """A mean over days, with each day's share in its error. Estimates from one trial subtract day by day."""

    value: float
    errors: Floats
    days: float  # as many equal days as the unequal ones are worth
    doubt: float = 0.0  # what more days would not remove, as half of a 95% interval
    lean: float = 0.0  # a further doubt, to one side only

    def __sub__(self, other: Self) -> Self:
        """The doubts are left out, as the two share most of them."""
        return type(self)(self.value - other.value, self.errors - other.errors, self.days)

    def scaled(self, factor: float, plus: float = 0) -> Self:
        return replace(self, value=self.value * factor + plus, errors=self.errors * factor)

    def margin(self, rivals: int = 1) -> float:
        """Half of a 95% interval that holds for this many estimates at once, so also for the best of them."""
        if self.days < 1.5:
            return inf if self.value else 0.0
        error = sqrt(float((self.errors**2).sum()) * self.days / (self.days - 1))
        return hypot(float(stdtrit(self.days - 1, 1 - 0.025 / rivals)) * error, self.doubt)

    def interval(self, rivals: int = 1) -> tuple[float, float]:
        margin = self.margin(rivals)
        return self.value - hypot(margin, min(self.lean, 0)), self.value + hypot(margin, max(self.lean, 0))


class Travel(NamedTuple):
    """From the loads on runs and dwells."""

    planned_s: float
    realised_s: float


@dataclass(frozen=True, eq=False)
class Operation:
    """A timetable in a trial. The lists have an entry per scope; a trip counts where it ends."""

    times_s: Floats
    sums: EventSums
    delay_s: list[Estimate]  # of the measured events; 0 where there is none
    lateness_s: list[Estimate]  # of a trip
    planned_change_s: Floats  # of a trip, from the reference; NaN where there is none


class Trial:
    """A scope is a set of events for which figures are wanted, such as a part. It goes by its position."""

    def __init__(
        self, network: Network, scenarios: Scenarios, scopes: Sequence[Mask], aims: Aims | None = None
    ) -> None:
        self.network, self.scopes, self.aims = network, scopes, aims or Aims()
        self.disturbances_s = scenarios.disturbances_s
        self._simulation = Simulation(network, scenarios.disturbances_s)
        day = scenarios.source_day
        # A recorded day starts as punctual as it really did.
        self._warm_up = warm_up_cycles(network, scenarios.disturbances_s) if day is None else 0
        rows, events = len(scenarios.disturbances_s) - self._warm_up, len(network.events)
        if day is None:
            day = (np.arange(rows) * _BATCHES // rows)[:, None]
        self._trips = trips = self.aims.trips or Trips.of(network)
        alighting = np.bincount(trips.destination, trips.passengers, events)
        self._watched = np.flatnonzero((network.events.weight > 0) | (alighting > 0))
        # The place of each watched delay in an array (events, days).
        position = np.cumsum(np.bincount((day - day.min()).ravel()) > 0) - 1
        self._days = int(position[-1]) + 1
        days = np.broadcast_to(position[day - day.min()], (rows, events))[:, self._watched].T
        self._cells = (days + self._days * np.arange(len(self._watched))[:, None]).ravel()

        self._inside = inside = csr_array(np.array(scopes)[:, self._watched], dtype=np.float64)
        self.passengers: Floats = inside @ alighting[self._watched]
        self._weights = [
            csr_array(inside * each[self._watched]) for each in (network.events.weight, alighting)
        ]
        counts = self._by_day(np.ones(days.shape))
        self._daily_weights = [weights @ counts for weights in self._weights]

    @cached_property
    def reference(self) -> Operation:
        return self.run(self.network.events.time_s)

    def run(self, times_s: Floats, response: float = 0) -> Operation:
        return self.operation(times_s, self._simulation.delays_s(times_s, response))

    def operation(self, times_s: Floats, delays_s: Floats) -> Operation:
        """From the delays on this trial's disturbances, which another network may have given."""
        delays_s = delays_s[self._warm_up :]
        sums = EventSums.of(delays_s, self.aims.punctual_s)
        means_s = (sums.delay_s / sums.times)[self._watched]
        # Each day is measured against its own events' means, as parts may have records of different days.
        excess_s = self._by_day(delays_s.T[self._watched] - means_s[:, None])
        delay_s, lateness_s = (
            list(map(_estimate, weights @ means_s * len(delays_s), weights @ excess_s, daily))
            for weights, daily in zip(self._weights, self._daily_weights, strict=True)
        )
        trips, shifts_s = self._trips, times_s - self.network.events.time_s
        longer_s = trips.passengers * (shifts_s[trips.destination] - shifts_s[trips.origin])
        total_s = self._inside @ np.bincount(trips.destination, longer_s, len(times_s))[self._watched]
        return Operation(
            times_s, sums, delay_s, lateness_s, total_s / np.where(self.passengers, self.passengers, nan)
        )

    def figures(self, operation: Operation, scope: int) -> Figures:
        return operation.sums.figures(self.network, measured(self.network, self.scopes[scope]))

    def travel(self, operation: Operation, scope: int) -> Travel:
        loads, sums = Loads.of(self.network, self.scopes[scope]), operation.sums
        durations_s = self.network.durations_s(operation.times_s)
        return Travel(loads.planned_s(durations_s), loads.realised_s(durations_s, sums.delay_s / sums.times))

    def gain(self, operation: Operation, scope: int) -> Estimate:
        """`1 - mean delay / the reference's`, or 0 where the reference has none."""
        before, after = self.reference.delay_s[scope], operation.delay_s[scope]
        if not before.value:
            return before
        kept = after.value / before.value
        return (before.scaled(kept) - after).scaled(1 / before.value, plus=1 - kept)

    def _by_day(self, values: Floats) -> Floats:
        size = len(self._watched) * self._days
        return np.bincount(self._cells, values.ravel(), size).astype(np.float64).reshape(-1, self._days)


def _estimate(total_s: float, daily_excess_s: Floats, daily_weight: Floats) -> Estimate:
    if not (weight := float(daily_weight.sum())):
        return Estimate(0.0, daily_excess_s, 0)
    return Estimate(
        float(total_s) / weight, daily_excess_s / weight, weight**2 / float((daily_weight**2).sum())
    )
