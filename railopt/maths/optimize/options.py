"""What each option minimises, and the limits that it keeps."""

from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple, Self

import numpy as np

from railopt.errors import InputError, suggestion
from railopt.maths.model.graph import numbered
from railopt.maths.model.network import Floats, Indices, Labels, Network
from railopt.maths.model.travel import Loads, Trips
from railopt.maths.model.validate import validate_response
from railopt.maths.optimize.rows import Inequalities, total
from railopt.maths.simulate.evaluate import DEFAULT_PUNCTUAL_S
from railopt.maths.simulate.propagate import Simulation

OPTIONS = ("least_delay", "punctuality", "passengers", "no_station_worse", "few_changes", "more_time")
FOR_FELT_TIME = ("passengers", "few_changes", "more_time")
DEFAULT_RESPONSE = 0.35

# An arrival that is never near the threshold still counts a little, or the stand-in would abandon it.
_LEAST_LEVERAGE = 0.05


@dataclass(frozen=True, eq=False)
class Aims:
    """What the options are measured by."""

    response: float = DEFAULT_RESPONSE
    lateness_weight: float = 3.0
    punctual_s: float = DEFAULT_PUNCTUAL_S
    travel_time_weight: float = 0  # in `least_delay`
    trips: Trips | None = None  # by default every event is a stop, and all trips weigh the same
    stations: Labels | None = None  # per event, what `no_station_worse` takes for its station
    margin_s: float = 0  # by which mean delay and felt time stay below the reference's, if they can

    def __post_init__(self) -> None:
        validate_response(self.response)
        for name, weight in (("lateness", self.lateness_weight), ("travel time", self.travel_time_weight)):
            if not 0 <= weight <= 1000:
                raise InputError(f"the {name} weight must be from 0 to 1,000, not {weight:g}")
        if not 0 < self.punctual_s < inf:
            raise InputError(f"punctual_s must be a number above 0, not {self.punctual_s:g}")


def validate_option(option: str) -> None:
    if option not in OPTIONS:
        raise InputError(
            f"the option must be one of {', '.join(OPTIONS)}, not {option!r}.{suggestion(option, OPTIONS)}"
        )


class Measure(NamedTuple):
    """A figure that is linear in each event's shift from the reference, and in its mean delay."""

    base_s: float
    shift_costs: Floats
    delay_costs: Floats

    def at(self, shifts_s: Floats, delays_s: Floats) -> float:
        return self.base_s + total(self.shift_costs, shifts_s) + total(self.delay_costs, delays_s)

    def row(self, most_s: float = 0) -> Inequalities:
        """The figure is at most `most_s`, as a row on the shifts followed by the delays."""
        return Inequalities.at_most(
            np.concatenate([self.shift_costs, self.delay_costs]), most_s - self.base_s
        )


class Limits(NamedTuple):
    """Rows on the events' shifts from the reference, followed by their mean delays."""

    rows: Inequalities
    names: list[str]
    margins_s: Floats


@dataclass(frozen=True, eq=False)
class Objective:
    """The cost is never below 0: travel time and felt time count from their minima.

    For `punctuality` it is the mean delay, until a `lateness_stand_in` takes its place.
    """

    simulation: Simulation
    response: float
    cost: Measure
    limits: Limits

    @classmethod
    def of(cls, simulation: Simulation, option: str, aims: Aims) -> Self:
        network = simulation.network
        reference_s = simulation.reference_delays_s.mean(axis=0)
        delay = _mean_delay(network, aims.travel_time_weight if option == "least_delay" else 0)
        cost, limits = delay, [_protected_stations(network, reference_s)]
        if option == "no_station_worse":
            limits.append(_all_stations(network, aims, reference_s))
            limits.append(_no_rise("felt time", _felt_time(network, aims), reference_s, aims.margin_s))
        elif option in FOR_FELT_TIME:
            cost = _felt_time(network, aims)
            limits.append(_no_rise("mean delay", delay, reference_s, aims.margin_s))
        rows, names, margins_s = zip(*limits, strict=True)
        joined = Limits(
            Inequalities.stacked(*rows), [name for part in names for name in part], np.concatenate(margins_s)
        )
        return cls(simulation, aims.response, cost, joined)

    def with_margins(self, margins_s: Floats) -> Self:
        rows = self.limits.rows
        return replace(self, limits=self.limits._replace(rows=rows.with_floor(rows.floor + margins_s)))

    def slack_s(self, times_s: Floats, delays_s: Floats) -> Floats:
        """How far a timetable is below each limit, given each event's mean delay."""
        return self.limits.rows.slack(
            np.concatenate([times_s - self.simulation.network.events.time_s, delays_s])
        )


def lateness_stand_in(network: Network, delays_s: Floats, punctual_s: float, column: Indices) -> Measure:
    """A convex stand-in for `punctual_s` times the share of late arrivals, near a timetable's delays.

    It is the mean delay, with each arrival weighted by how many of its delays lie near the threshold.
    """
    events = network.events
    counted = (events.weight > 0) & (events.kind == "arrival")
    # Arrivals that move together at a station get one weight, so that they can share a cut.
    place = numbered(events.station[counted], column[counted])
    near = np.bincount(place, (np.abs(delays_s[:, counted] - punctual_s) < punctual_s / 2).sum(axis=0))
    delayed = np.bincount(place, (delays_s[:, counted] > 0).sum(axis=0))
    costs = np.zeros(len(events))
    costs[counted] = np.maximum(near / np.maximum(delayed, 1), _LEAST_LEVERAGE)[place] / counted.sum()
    return Measure(0.0, np.zeros(len(events)), costs)


def _mean_delay(network: Network, travel_time_weight: float) -> Measure:
    """Plus a weight times the realised travel time above the minimum."""
    loads, processes, events = Loads.of(network), network.processes, len(network.events)
    carries = loads.riding > 0
    costs = travel_time_weight * loads.riding[carries]
    return Measure(
        total(costs, network.supplements_s(network.events.time_s)[carries]),
        np.bincount(processes.to_event[carries], costs, events).astype(np.float64)
        - np.bincount(processes.from_event[carries], costs, events),
        network.weight_shares() + travel_time_weight * loads.alighting,
    )


def _felt_time(network: Network, aims: Aims) -> Measure:
    trips = aims.trips or Trips.of(network)
    alighting = trips.share_at(trips.destination)
    return Measure(
        total(trips.shares(), trips.planned_s(network.events.time_s) - trips.least_s),
        alighting - trips.share_at(trips.origin),
        aims.lateness_weight * alighting,
    )


def _no_rise(name: str, measure: Measure, reference_s: Floats, margin_s: float) -> Limits:
    row = measure.row(measure.at(np.zeros(len(reference_s)), reference_s))
    return Limits(row, [f"the reference's {name}"], np.array([margin_s]))


def _protected_stations(network: Network, reference_s: Floats) -> Limits:
    limits, limits_s = network.delay_limits, network.delay_limits_s(reference_s)
    terms = [
        (np.full(len(limit.events), row), len(reference_s) + limit.events, -1 / len(limit.events))
        for row, limit in enumerate(limits)
    ]
    names = [
        f"protected station {limit.name} (a mean delay of at most {limit_s:g} s)"
        for limit, limit_s in zip(limits, limits_s, strict=True)
    ]
    return Limits(Inequalities.from_terms(-limits_s, *terms), names, np.zeros(len(names)))


def _all_stations(network: Network, aims: Aims, reference_s: Floats) -> Limits:
    events = network.events
    measured = np.flatnonzero(events.weight)
    labels = events.station if aims.stations is None else aims.stations
    stations, row = np.unique(labels[measured], return_inverse=True)
    shares = events.weight[measured] / np.bincount(row, events.weight[measured])[row]
    limits_s = np.bincount(row, shares * reference_s[measured]).astype(np.float64)
    return Limits(
        Inequalities.from_terms(-limits_s, (row, len(events) + measured, -shares)),
        [f"the reference's mean delay at {station}" for station in stations],
        np.zeros(len(stations)),
    )
