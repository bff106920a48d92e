"""Operates any timetable on one set of scenarios, and keeps only the sums that its figures need."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from railopt.maths.model.network import Floats, Mask, Network
from railopt.maths.model.travel import Loads
from railopt.maths.simulate.evaluate import warm_up_cycles
from railopt.maths.simulate.gain import gain_interval
from railopt.maths.simulate.propagate import Simulation
from railopt.night.evidence.figures import EventSums, Figures, measured
from railopt.night.fit.fitted import Scenarios

_RESAMPLES = 1000
_RESAMPLING_STREAM = 14


class Travel(NamedTuple):
    planned_s: float
    realised_s: float


@dataclass(frozen=True, eq=False)
class Operation:
    times_s: Floats
    sums: EventSums
    row_delay_s: Floats  # (scopes, rows): the weighted sum of delays


class Trial:
    """A scope is a set of events for which figures are wanted, such as a part. It goes by its position."""

    def __init__(self, network: Network, scenarios: Scenarios, scopes: Sequence[Mask]) -> None:
        self.network, self.scopes = network, scopes
        self._simulation = Simulation(network, scenarios.disturbances_s)
        self._day = None if scenarios.log is None else scenarios.log.day
        # A recorded day starts as punctual as it really did.
        self._warm_up = warm_up_cycles(network, scenarios.disturbances_s) if scenarios.log is None else 0
        self._weights = csr_array(np.array(scopes) * network.events.weight)

    @cached_property
    def reference(self) -> Operation:
        return self.run(self.network.events.time_s)

    def run(self, times_s: Floats) -> Operation:
        delays_s = self._simulation.delays_s(times_s)[self._warm_up :]
        return Operation(times_s, EventSums.of(delays_s), self._weights @ delays_s.T)

    def figures(self, operation: Operation, scope: int) -> Figures:
        return operation.sums.figures(self.network, measured(self.network, self.scopes[scope]))

    def travel(self, operation: Operation, scope: int) -> Travel:
        loads = Loads.of(self.network, self.scopes[scope])
        durations_s, sums = self.network.durations_s(operation.times_s), operation.sums
        return Travel(loads.planned_s(durations_s), loads.realised_s(durations_s, sums.delay_s / sums.times))

    def gains(self, operation: Operation) -> Floats:
        """Per scope, `1 - mean delay / the reference's`; 0 where the reference has none."""
        before_s, after_s = self.reference.row_delay_s.sum(axis=1), operation.row_delay_s.sum(axis=1)
        gains: Floats = 1 - np.divide(after_s, before_s, out=np.ones(len(before_s)), where=before_s > 0)
        return gains

    def margin(self, operation: Operation, scope: int, seed: int) -> float:
        """Half of the gain's 95% interval: from resampling the recorded days, or else batches of cycles."""
        rows_s = self.reference.row_delay_s[scope], operation.row_delay_s[scope]
        if self._day is None:
            gain = gain_interval(*rows_s)
            return gain.gain - gain.low
        days, positions = np.unique(self._day, return_inverse=True)
        if (count := len(days)) < 2:
            return 1.0
        resampled = np.random.default_rng((seed, _RESAMPLING_STREAM)).integers(
            count, size=(_RESAMPLES, count)
        )
        before_s, after_s = (np.bincount(positions, each)[resampled].sum(axis=1) for each in rows_s)
        ratios = np.divide(after_s, before_s, out=np.ones(_RESAMPLES), where=before_s > 0)
        # Resampling few days understates their spread.
        return float(stdtrit(count - 1, 0.975) * ratios.std() * np.sqrt(count / (count - 1)))
