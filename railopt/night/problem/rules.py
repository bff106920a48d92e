"""Applies a planner's rules for events, processes and protected stations. A later rule overrides."""

from dataclasses import replace

import numpy as np

from railopt.config.rules import EventRule, ProcessRule, ProtectedStation
from railopt.errors import InputError
from railopt.maths.model.distributions import parse_distribution
from railopt.maths.model.network import DelayLimit, Mask, Network
from railopt.night.problem.model import Model
from railopt.night.problem.selection import Scope


def with_event_rule(model: Model, scope: Scope, rule: EventRule) -> Model:
    events = model.network.events
    chosen = scope.events(rule.stations, rule.trains, rule.direction, rule.kind)
    columns = {}
    if rule.max_shift_s is not None:
        # A time at which a train enters or leaves the corridor stays fixed unless a rule names its station.
        is_free = ~model.pinned | (events.max_shift_s > 0) | bool(rule.stations)
        columns["max_shift_s"] = np.where(
            chosen & model.in_slot & is_free, rule.max_shift_s, events.max_shift_s
        )
    if rule.weight is not None:
        chosen &= model.stops & (events.kind == (rule.kind or "arrival"))
        columns["weight"] = np.where(chosen, rule.weight, events.weight)
    for station in rule.stations:
        if scope.labels[station] not in events.station[chosen]:
            raise InputError(
                f"no chosen train has such an event at {station!r}; one that passes untimed has none"
            )
    if not chosen.any():
        raise InputError("no event of the pattern matches")
    return replace(model, network=model.network.with_events(**columns))


def with_process_rule(model: Model, scope: Scope, rule: ProcessRule) -> Model:
    chosen, processes = scope.processes(model.network, rule), model.network.processes
    if not chosen.any():
        if rule.kind == "dwell" and rule.min_s is not None and _has_through_train(model, scope, rule):
            return model
        raise InputError(
            f"no {rule.kind} of the pattern matches; a run goes from one timed station to the next"
        )
    values = rule.model_dump(
        include={"min_s", "max_s", "distribution", "mean_disturbance_s", "passengers"}, exclude_none=True
    )
    if rule.distribution and (stated_s := parse_distribution(rule.distribution).stated_mean_s) is not None:
        values.setdefault("mean_disturbance_s", stated_s)
    if (
        "mean_disturbance_s" not in values
        and rule.distribution
        and (processes.mean_disturbance_s[chosen] == 0).all()
    ):
        raise InputError(f"a distribution for a {rule.kind} needs a mean_disturbance_s")
    columns = {name: np.where(chosen, value, getattr(processes, name)) for name, value in values.items()}
    # A bound of an earlier rule gives way to one that contradicts it.
    if rule.min_s is not None and rule.max_s is None:
        columns["max_s"] = np.where(chosen & (processes.max_s < rule.min_s), np.inf, processes.max_s)
    if rule.max_s is not None and rule.min_s is None:
        is_above = chosen & (model.min_source == "configured") & (processes.min_s > rule.max_s)
        columns["min_s"] = np.where(is_above & (rule.kind != "headway"), rule.max_s, processes.min_s)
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


def with_protection(model: Model, scope: Scope, rule: ProtectedStation) -> Model:
    """Protect each direction by itself, so that one cannot pay for the other."""
    arrivals = scope.events([rule.station], direction=rule.direction, kind="arrival") & model.stops
    if not arrivals.any():
        raise InputError(f"no train of the pattern arrives at {rule.station!r}")
    limits = [limit for limit in model.network.delay_limits if not arrivals[limit.events].all()]
    limits += [
        DelayLimit(scope.labels[rule.station], np.flatnonzero(own), rule.limit_s)
        for part in scope.parts
        if (own := arrivals & part.events).any()
    ]
    return replace(model, network=replace(model.network, delay_limits=tuple(limits)))


def _has_through_train(model: Model, scope: Scope, rule: ProcessRule) -> bool:
    """The stop of a train that changes its number is a link, which has the rule's minimum already."""
    station = rule.from_station or rule.to_station
    return (
        station is not None
        and np.strings.startswith(model.holder, f"through at {scope.labels[station]} ").any().item()
    )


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
