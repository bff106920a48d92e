"""Connections and turnarounds: departures that wait for an arrival."""

from dataclasses import replace
from math import inf

import numpy as np

from railopt.config.rules import LinkRule
from railopt.errors import InputError
from railopt.maths.model.network import Indices, Network, Process
from railopt.night.problem.draft import link_id
from railopt.night.problem.model import Model
from railopt.night.problem.selection import StationLabels, select_events


def with_connection(model: Model, labels: StationLabels, rule: LinkRule) -> Model:
    """Each arrival feeds the next departure of another train; by default one in its own direction."""
    arrivals, departures = _ends(model, labels, rule)
    events = model.network.events
    waits_s = (events.time_s[departures] - events.time_s[arrivals, None]) % model.network.period_s
    allowed = events.train[departures] != events.train[arrivals, None]
    if rule.from_direction is None and rule.to_direction is None:
        same_way = model.direction[departures] == model.direction[arrivals, None]
        allowed &= same_way | ~(allowed & same_way).any()
    pairs = [
        (arrival, departures[np.argmin(np.where(choices, waits, inf))], waits[choices].min())
        for arrival, waits, choices in zip(arrivals, waits_s, allowed, strict=True)
        if choices.any()
    ]
    return _with_links(model, "connection", pairs, rule)


def with_turnaround(model: Model, labels: StationLabels, rule: LinkRule) -> Model:
    """Pair trains that end at the station with trains that start there, first in first out."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and few corridors need it.

    arrivals, departures = _ends(model, labels, rule)
    network = model.network
    dwells = network.processes.kind == "dwell"
    arrivals = np.setdiff1d(arrivals, network.processes.from_event[dwells])
    departures = np.setdiff1d(departures, network.processes.to_event[dwells])
    times_s = network.events.time_s
    # A turnaround a little short of the minimum is tight; taking the next departure would add a train set.
    least_s = rule.min_s / 2
    waits_s = (times_s[departures] - times_s[arrivals, None] - least_s) % network.period_s + least_s
    # Squares make first in, first out the cheapest of the pairings with the least total wait.
    pairs = [
        (arrivals[row], departures[column], waits_s[row, column])
        for row, column in zip(*linear_sum_assignment(waits_s**2), strict=True)
    ]
    return _with_links(model, "turnaround", pairs, rule)


def _ends(model: Model, labels: StationLabels, rule: LinkRule) -> tuple[Indices, Indices]:
    arrivals = select_events(model, labels, [rule.station], rule.from_trains, rule.from_direction, "arrival")
    departures = select_events(model, labels, [rule.station], rule.to_trains, rule.to_direction, "departure")
    return np.flatnonzero(arrivals & model.stops), np.flatnonzero(departures & model.stops)


def _with_links(model: Model, kind: str, pairs: list[tuple[int, int, float]], rule: LinkRule) -> Model:
    if not pairs:
        raise InputError(f"the pattern has no arrival and departure at {rule.station!r} that make a {kind}")
    network = model.network
    links = [_link(network, kind, pair, rule) for pair in pairs]
    if twins := set(network.processes.id.tolist()).intersection(link.id for link in links):
        raise InputError(f"an earlier rule already sets the {min(twins)}")
    added = Network.from_rows(network.period_s, [], links).processes
    columns = {
        name: np.concatenate([column, getattr(added, name)])
        for name, column in vars(network.processes).items()
    }
    return replace(
        model,
        network=network.with_processes(**columns),
        min_source=np.concatenate([model.min_source, ["configured"] * len(links)]),
        disturbance_given=np.concatenate([model.disturbance_given, [False] * len(links)]),
    )


def _link(network: Network, kind: str, pair: tuple[int, int, float], rule: LinkRule) -> Process:
    arrival, departure, wait_s = pair
    events = network.events
    offset = round((events.time_s[arrival] + wait_s - events.time_s[departure]) / network.period_s)
    name = link_id(kind, events.id[arrival], events.id[departure], offset)
    return Process(
        name, kind, arrival, departure, offset, rule.min_s, inf if rule.max_s is None else rule.max_s
    )
