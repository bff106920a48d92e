"""A planner's connections and turnarounds: departures that wait for an arrival."""

from math import inf

import numpy as np

from railopt.config.rules import LinkRule
from railopt.errors import InputError
from railopt.maths.model.network import Indices, Mask, Process
from railopt.night.problem.model import Model, link_id
from railopt.night.problem.selection import Scope

_Pair = tuple[int, int, float]  # an arrival, a departure, and the wait between


def with_connection(model: Model, scope: Scope, rule: LinkRule) -> Model:
    """Each arrival feeds the next departure of another train; by default one in its own direction."""
    arrivals, departures = _ends(model, scope, rule)
    events, processes = model.network.events, model.network.processes
    train = (
        events.train if model.pattern is None else np.where(model.in_slot, model.pattern.slot, events.train)
    )
    waits_s = (events.time_s[departures] - events.time_s[arrivals, None]) % model.network.period_s
    allowed = (train[departures] != train[arrivals, None]) & (waits_s < _longest_wait_s(model, departures))
    if rule.from_direction is None and rule.to_direction is None:
        same_way = scope.direction[departures] == scope.direction[arrivals, None]
        allowed &= same_way | ~(allowed & same_way).any()
    pairs = [
        (arrival, departures[np.argmin(np.where(choices, waits, inf))], waits[choices].min())
        for arrival, waits, choices in zip(arrivals, waits_s, allowed, strict=True)
        if choices.any()
    ]
    if not pairs:
        raise _no_pair("connection", rule)
    return _with_links(model, "connection", pairs, rule, np.zeros(len(processes), np.bool_))


def with_turnaround(model: Model, scope: Scope, rule: LinkRule) -> Model:
    """Pair trains that end at the station with trains that start there, first in first out.

    Pairs that the timetable itself shows stay, and have the rule's minimum already.
    """
    from scipy.optimize import linear_sum_assignment  # Slow to import, and few corridors need it.

    arrivals, departures = _ends(model, scope, rule)
    network, processes = model.network, model.network.processes
    touches = np.isin(processes.from_event, arrivals) | np.isin(processes.to_event, departures)
    is_turnaround = touches & (processes.kind == "turnaround")
    is_stated = is_turnaround & (model.min_source == "timetable") & (model.pattern is not None)
    goes_on = (
        is_stated
        | (processes.kind == "dwell")
        | np.strings.startswith(model.holder, "through ") & (processes.kind != "sync")
    )
    arrivals = np.setdiff1d(arrivals, processes.from_event[goes_on])
    departures = np.setdiff1d(departures, processes.to_event[goes_on])
    times_s = network.events.time_s
    # A turnaround a little short of the minimum is tight; taking the next departure would add a train set.
    least_s = rule.min_s / 2
    waits_s = (times_s[departures] - times_s[arrivals, None] - least_s) % network.period_s + least_s
    is_near = waits_s < least_s + _longest_wait_s(model, departures)
    # Squares make first in, first out the cheapest of the pairings with the least total wait.
    rows, columns = linear_sum_assignment(np.where(is_near, waits_s, 100 * network.period_s) ** 2)
    pairs = [
        (arrivals[row], departures[column], waits_s[row, column])
        for row, column in zip(rows, columns, strict=True)
        if is_near[row, column]
    ]
    if not pairs and not is_stated.any():
        raise _no_pair("turnaround", rule)
    paired = np.isin(processes.from_event, [pair[0] for pair in pairs]) | np.isin(
        processes.to_event, [pair[1] for pair in pairs]
    )
    is_same_choice = np.isin(processes.from_event, arrivals) & np.isin(processes.to_event, departures)
    return _with_links(
        model, "turnaround", pairs, rule, is_turnaround & ~is_stated & (paired | is_same_choice)
    )


def _ends(model: Model, scope: Scope, rule: LinkRule) -> tuple[Indices, Indices]:
    arrivals = scope.events([rule.station], rule.from_trains, rule.from_direction, "arrival")
    departures = scope.events([rule.station], rule.to_trains, rule.to_direction, "departure")
    return np.flatnonzero(arrivals & model.stops), np.flatnonzero(departures & model.stops)


def _longest_wait_s(model: Model, departures: Indices) -> float:
    """A day's last arrivals have no partner."""
    if model.pattern is None:
        return inf
    return float(model.pattern.every_s[departures].max(initial=model.pattern.period_s))


def _no_pair(kind: str, rule: LinkRule) -> InputError:
    return InputError(f"the pattern has no arrival and departure at {rule.station!r} that make a {kind}")


def _with_links(model: Model, kind: str, pairs: list[_Pair], rule: LinkRule, overridden: Mask) -> Model:
    network, events = model.network, model.network.events
    name = (
        events.train if model.pattern is None else np.where(model.in_slot, model.pattern.slot, events.train)
    )
    links, holders = [], []
    for arrival, departure, wait_s in pairs:
        offset = round((events.time_s[arrival] + wait_s - events.time_s[departure]) / network.period_s)
        id_ = link_id(kind, events.id[arrival], events.id[departure], offset)
        links.append(
            Process(
                id_, kind, arrival, departure, offset, rule.min_s, inf if rule.max_s is None else rule.max_s
            )
        )
        holders.append(f"{kind} at {events.station[arrival]} from {name[arrival]} to {name[departure]}")
    overridden = overridden | np.isin(network.processes.id, [link.id for link in links])
    kept = model.only(np.ones(len(events), np.bool_), ~overridden)
    return kept.with_processes_added(links, "configured", holders) if links else kept
