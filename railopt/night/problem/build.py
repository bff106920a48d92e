"""Builds the network of the paper's section 6, for a day or from a given one, under the planner's rules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.config.settings import Settings
from railopt.errors import some
from railopt.ingest.networks.assumptions import Assumptions
from railopt.ingest.networks.read import network_format, read_network
from railopt.maths.model.network import NO_EVENT, Mask
from railopt.night.day.area import Area, naming
from railopt.night.day.day import Day, Noted
from railopt.night.day.stations import StationLabels
from railopt.night.problem.budgets import Budgets
from railopt.night.problem.builder import Builder
from railopt.night.problem.headways import add_headways
from railopt.night.problem.links import with_connection, with_turnaround
from railopt.night.problem.minimum_times import with_minimum_times
from railopt.night.problem.model import Model, Part
from railopt.night.problem.rules import with_event_rule, with_process_rule, with_protection
from railopt.night.problem.selection import Scope
from railopt.night.problem.ties import add_links, add_own_limits, add_repeats
from railopt.night.problem.unroll import unrolled
from railopt.notices import Notice

_RULES: dict[str, Callable[[Model, Scope, Any], Model]] = {
    "events": with_event_rule,
    "processes": with_process_rule,
    "connections": with_connection,
    "turnarounds": with_turnaround,
    "protected": with_protection,
}


def model_of_day(day: Day) -> tuple[Model, list[Noted]]:
    builder = Builder(day)
    notices = add_headways(builder)
    for add in add_links, add_repeats, add_own_limits:
        add(builder)
    model, alignments = builder.model(), day.area.alignments
    scopes = [Scope(model, each.name, each.labels, each.route) for each in alignments]
    rules = [(each.corridor, each.settings, scope) for each, scope in zip(alignments, scopes, strict=True)]
    model, rule_notices = _with_rules(model, day.area, rules)
    processes = model.network.processes
    share = np.zeros(len(processes))
    for each, scope in zip(alignments[::-1], scopes[::-1], strict=True):
        share[scope.inside[processes.to_event]] = each.settings.assumed_disturbance
    # Until a fit knows better, a run whose mean the user has not set gets a share of its minimum time.
    means_s = np.where(
        np.isnan(processes.mean_disturbance_s), share * processes.min_s, processes.mean_disturbance_s
    )
    return replace(model, network=model.network.with_processes(mean_disturbance_s=means_s)), [
        *notices,
        *rule_notices,
    ]


def model_of_network(config: Config, corridor: Corridor, path: Path) -> tuple[Model, list[Notice]]:
    settings = config.settings_of(corridor)
    assumptions = Assumptions(
        # The default period is meant for clock-face corridors; a network states its own or has it inferred.
        period_s=corridor.period_s if "period_s" in corridor.model_fields_set else None,
        time_unit_s=corridor.time_unit_s,
        supplement=settings.assumed_supplement,
        disturbance=settings.assumed_disturbance,
        max_shift_s=settings.max_shift_s,
    )
    network, notices = read_network(path, assumptions)
    events, size = network.events, len(network.processes)
    everywhere = np.ones(len(events), np.bool_)
    model = Model(
        corridor.name,
        unrolled(network),
        (Part(corridor.name, "both", everywhere),),
        stops=everywhere,
        pinned=events.max_shift_s == 0,
        min_source=np.full(size, "timetable" if network_format(path) == "native" else "assumed"),
        disturbance_given=np.zeros(size, np.bool_),
        holder=np.full(size, ""),
        step_s=settings.step_s,
    )
    scope = Scope(model, corridor.name, StationLabels(dict.fromkeys(events.station.tolist(), ())))
    model, noted = _with_rules(model, config, [(corridor, settings, scope)])
    model, tight = with_feasible_reference(model, model.min_source == "configured")
    return model, [*notices, *(notice for _, notice in noted), *tight]


def with_feasible_reference(model: Model, yielding: Mask) -> tuple[Model, list[Notice]]:
    """Where the reference is tighter than the minimum of a yielding process, it becomes the minimum."""
    network = model.network
    processes = network.processes
    planned_s = network.durations_s(network.events.time_s)
    tight = yielding & (planned_s < processes.min_s)
    notices = []
    for kind in dict.fromkeys(processes.kind[tight].tolist()):
        chosen = np.flatnonzero(tight & (processes.kind == kind))
        in_slots = (
            model.slot_event[processes.from_event[chosen]] * len(model.stops)
            + model.slot_event[processes.to_event[chosen]]
        )
        listed = [
            f"{processes.id[process].removeprefix(kind + ' ')} ({planned_s[process]:g} s "
            f"against {processes.min_s[process]:g} s)"
            for process in chosen[np.sort(np.unique(in_slots, return_index=True)[1])]
        ]
        message = f"The reference is tighter than the minimum {kind}, and keeps its value: {some(listed, 2)}."
        notices.append(Notice(f"tight_{kind}", message))
    relaxed = network.with_processes(min_s=np.where(tight, planned_s, processes.min_s))
    return replace(model, network=relaxed, min_source=np.where(tight, "timetable", model.min_source)), notices


def each_direction(model: Model) -> Iterator[Model]:
    """Part one corridor's day into its directions, if nothing ties them together."""
    network, processes = model.network, model.network.processes
    side = np.zeros(len(network.events), np.int64)  # 0 is the clock's
    for number, part in enumerate(model.parts, start=1):
        side[part.events] = number
    starts = np.where(processes.from_event == NO_EVENT, 0, side[processes.from_event])
    own = np.maximum(starts, side[processes.to_event])
    linked = (starts > 0) & (side[processes.to_event] > 0) & (starts != side[processes.to_event])
    if (
        len(model.parts) == 1
        or linked.any()
        or any(np.ptp(own[budget.processes]) for budget in network.budgets)
    ):
        yield model
        return
    for number, part in enumerate(model.parts, start=1):
        alone = model.only(np.isin(side, (0, number)), np.isin(own, (0, number)))
        yield replace(alone, name=f"{part.corridor} {part.direction}")


def _with_rules(
    model: Model, source: Config | Area, corridors: Sequence[tuple[Corridor, Settings, Scope]]
) -> tuple[Model, list[Noted]]:
    notices: list[Noted] = []
    for number, (corridor, settings, scope) in enumerate(corridors):
        if settings.minimum_times is not None:
            with naming(source, corridor.name):
                model, unused = with_minimum_times(model, scope, settings.minimum_times)
            notices += [(number, notice) for notice in unused]
    for corridor, _, scope in corridors:
        for table, apply in _RULES.items():
            for position, rule in enumerate(getattr(corridor, table), start=1):
                with naming(source, corridor.name, rule=f"{table}[{position}]"):
                    model = apply(model, scope, rule)
    budgets = Budgets(model)
    for corridor, _, scope in corridors:
        for position, rule in enumerate(corridor.budgets, start=1):
            with naming(source, corridor.name, rule=f"budgets[{position}]"):
                budgets.apply(scope, rule)
    return budgets.model(), notices
