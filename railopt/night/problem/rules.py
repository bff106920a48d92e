"""Applies a planner's rules for single events and processes."""

from dataclasses import replace

import numpy as np

from railopt.config.rules import EventRule, ProcessRule, ProtectedStation
from railopt.errors import InputError
from railopt.maths.model.distributions import parse_distribution
from railopt.maths.model.network import DelayLimit, Mask, Network
from railopt.night.problem.model import Model
from railopt.night.problem.selection import StationLabels, select_events


def with_event_rule(model: Model, labels: StationLabels, rule: EventRule) -> Model:
    events = model.network.events
    chosen = select_events(model, labels, rule.stations, rule.trains, rule.direction, rule.kind)
    columns = {}
    if rule.max_shift_s is not None:
        # A time at which a train enters or leaves the corridor stays fixed unless the rule names its station.
        movable = chosen & ((events.max_shift_s > 0) | bool(rule.stations))
        columns["max_shift_s"] = np.where(movable, rule.max_shift_s, events.max_shift_s)
    if rule.weight is not None:
        chosen &= model.stops & (events.kind == (rule.kind or "arrival"))
        columns["weight"] = np.where(chosen, rule.weight, events.weight)
    for station in rule.stations:
        if labels[station] not in events.station[chosen]:
            raise InputError(
                f"no chosen train has such an event at {station!r}; one that passes untimed has none"
            )
    if not chosen.any():
        raise InputError("no event of the pattern matches")
    return replace(model, network=model.network.with_events(**columns))


def select_processes(model: Model, labels: StationLabels, rule: ProcessRule) -> Mask:
    processes = model.network.processes
    starts = np.where(processes.kind == "entry", processes.to_event, processes.from_event)
    chosen: Mask = (
        (processes.kind == rule.kind)
        & select_events(model, labels, [rule.from_station], rule.trains, rule.direction)[starts]
        & select_events(model, labels, [rule.to_station])[processes.to_event]
    )
    if rule.kind == "run" and rule.from_station and rule.to_station and {rule.min_s, rule.max_s} == {None}:
        chosen = _runs_within(model, labels.stretch(rule.from_station, rule.to_station))
        chosen &= select_events(model, labels, trains=rule.trains, direction=rule.direction)[starts]
    if rule.kind == "dwell":
        chosen &= model.stops[processes.to_event]
    if rule.kind == "headway":
        # The minimum of a headway that hangs on another station's event includes running time.
        events = model.network.events
        chosen &= (events.station[starts] == events.station[processes.to_event]) & (
            model.direction[starts] == model.direction[processes.to_event]
        )
    return chosen


def _runs_within(model: Model, stretch: tuple[str, ...]) -> Mask:
    events, processes = model.network.events, model.network.processes
    place = np.array([stretch.index(station) if station in stretch else -1 for station in events.station])
    starts, ends = place[processes.from_event], place[processes.to_event]
    within: Mask = (processes.kind == "run") & (starts >= 0) & (starts < ends)
    return within


def _with_loads_staying_aboard(network: Network, runs: Mask) -> Network:
    """Give the dwells next to these runs the lesser of the loads before and after them."""
    processes = network.processes
    load = np.full(len(network.events), np.inf)
    touched = np.zeros(len(network.events), dtype=np.bool_)
    for ends in (processes.from_event, processes.to_event):
        load[ends[processes.kind == "run"]] = processes.passengers[processes.kind == "run"]
        touched[ends[runs]] = True
    dwells = (processes.kind == "dwell") & (touched[processes.from_event] | touched[processes.to_event])
    staying = np.minimum(load[processes.from_event], load[processes.to_event])
    return network.with_processes(passengers=np.where(dwells, staying, processes.passengers))


def with_process_rule(model: Model, labels: StationLabels, rule: ProcessRule) -> Model:
    chosen = select_processes(model, labels, rule)
    if not chosen.any():
        raise InputError(
            f"no {rule.kind} of the pattern matches; a run goes from one timed station to the next"
        )
    values = rule.model_dump(
        include={"min_s", "max_s", "distribution", "mean_disturbance_s", "passengers"}, exclude_none=True
    )
    if rule.distribution and (stated_s := parse_distribution(rule.distribution).stated_mean_s) is not None:
        values.setdefault("mean_disturbance_s", stated_s)
    processes = model.network.processes
    if (
        "mean_disturbance_s" not in values
        and rule.distribution
        and (processes.mean_disturbance_s[chosen] == 0).all()
    ):
        raise InputError(f"a distribution for a {rule.kind} needs a mean_disturbance_s")
    columns = {name: np.where(chosen, value, getattr(processes, name)) for name, value in values.items()}
    network = model.network.with_processes(**columns)
    if rule.kind == "run" and rule.passengers is not None:
        network = _with_loads_staying_aboard(network, chosen)
    sets_disturbance = "distribution" in values or "mean_disturbance_s" in values
    return replace(
        model,
        network=network,
        min_source=np.where(chosen & ("min_s" in values), "configured", model.min_source),
        disturbance_given=model.disturbance_given | (chosen & sets_disturbance),
    )


def with_protection(model: Model, labels: StationLabels, rule: ProtectedStation) -> Model:
    """Protect each direction by itself, so that one cannot pay for the other."""
    arrivals = (
        select_events(model, labels, [rule.station], direction=rule.direction, kind="arrival") & model.stops
    )
    if not arrivals.any():
        raise InputError(f"no train of the pattern arrives at {rule.station!r}")
    limits = [
        DelayLimit(labels[rule.station], np.flatnonzero(own), rule.limit_s)
        for direction in model.directions
        if (own := arrivals & (model.direction == direction)).any()
    ]
    return replace(model, network=replace(model.network, delay_limits=(*model.network.delay_limits, *limits)))
