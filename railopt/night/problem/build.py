"""Builds the network of the paper's section 6 from a pattern and a planner's rules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from railopt.config.corridor import Corridor
from railopt.config.rules import SectionRule
from railopt.config.settings import Settings
from railopt.errors import some
from railopt.maths.model.network import Mask, Network
from railopt.night.day.pattern import Pattern
from railopt.night.day.route import Route
from railopt.night.day.trains import Train
from railopt.night.problem.budgets import with_budget_rule
from railopt.night.problem.draft import Draft
from railopt.night.problem.headways import add_headways
from railopt.night.problem.links import with_connection, with_turnaround
from railopt.night.problem.minimum_times import with_minimum_times
from railopt.night.problem.model import Model
from railopt.night.problem.passing import PassingTimes
from railopt.night.problem.repeats import add_repeats
from railopt.night.problem.rules import with_event_rule, with_process_rule, with_protection
from railopt.night.problem.selection import StationLabels, check_trains, naming_rule
from railopt.night.problem.tracks import Tracks, under_labels
from railopt.notices import Notice

_RULES: dict[str, Callable[[Model, StationLabels, Any], Model]] = {
    "events": with_event_rule,
    "processes": with_process_rule,
    "budgets": with_budget_rule,
    "connections": with_connection,
    "turnarounds": with_turnaround,
    "protected": with_protection,
}


def model_of_pattern(
    pattern: Pattern, route: Route, corridor: Corridor, settings: Settings, labels: StationLabels
) -> tuple[Model, list[Notice]]:
    """Both directions as one network, before the planner's rules."""
    tracks = Tracks(route, list(_sections(corridor.sections, labels, pattern.trains)))
    draft = Draft(pattern.trains, pattern.period_s, settings)
    passing = PassingTimes(pattern.trains, route, tracks, pattern.period_s, settings.headway_s)
    notices = add_headways(draft, passing, tracks)
    add_repeats(draft)
    return draft.model(), notices


def model_of_network(network: Network, min_source: str) -> Model:
    return Model(
        network,
        direction=np.full(len(network.events), "both"),
        stops=np.ones(len(network.events), dtype=np.bool_),
        min_source=np.full(len(network.processes), min_source),
        disturbance_given=np.zeros(len(network.processes), dtype=np.bool_),
    )


def with_rules(
    model: Model, corridor: Corridor, settings: Settings, labels: StationLabels
) -> tuple[Model, list[Notice]]:
    notices: list[Notice] = []
    if settings.minimum_times is not None:
        model, notices = with_minimum_times(model, labels, settings.minimum_times)
    for table, apply in _RULES.items():
        for position, rule in enumerate(getattr(corridor, table)):
            with naming_rule(table, position):
                model = apply(model, labels, rule)
    return model, notices


def with_feasible_reference(model: Model, yielding: Mask) -> tuple[Model, list[Notice]]:
    """Where the reference is tighter than the minimum of a yielding process, it becomes the minimum."""
    network = model.network
    processes = network.processes
    planned_s = network.durations_s(network.events.time_s)
    tight = yielding & (planned_s < processes.min_s)
    notices = []
    for kind in dict.fromkeys(processes.kind[tight].tolist()):
        listed = [
            f"{processes.id[process].removeprefix(kind + ' ')} ({planned_s[process]:g} s "
            f"against {processes.min_s[process]:g} s)"
            for process in np.flatnonzero(tight & (processes.kind == kind))
        ]
        message = f"The reference is tighter than the minimum {kind}, and keeps its value: {some(listed, 2)}."
        notices.append(Notice(f"tight_{kind}", message))
    relaxed = network.with_processes(min_s=np.where(tight, planned_s, processes.min_s))
    return replace(model, network=relaxed, min_source=np.where(tight, "timetable", model.min_source)), notices


def with_assumed_disturbances(model: Model, settings: Settings) -> Model:
    """Give each run whose mean the user has not set a share of its minimum time, until a fit knows better."""
    processes = model.network.processes
    unset = np.isnan(processes.mean_disturbance_s)
    means_s = np.where(unset, settings.assumed_disturbance * processes.min_s, processes.mean_disturbance_s)
    return replace(model, network=model.network.with_processes(mean_disturbance_s=means_s))


def _sections(
    sections: Sequence[SectionRule], labels: StationLabels, trains: Sequence[Train]
) -> Iterator[SectionRule]:
    for position, section in enumerate(sections):
        with naming_rule("sections", position):
            check_trains(section.fast, [train.name for train in trains], [train.line for train in trains])
            labelled = under_labels(section, labels)
        yield labelled
