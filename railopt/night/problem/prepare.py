"""Prepares corridors as problems: self-contained work, which a worker can do with no access to any file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.config.settings import Settings
from railopt.ingest.demand import read_demand
from railopt.maths.model.travel import Demand
from railopt.night.day.area import Alignment, Area, naming
from railopt.night.day.day import Day, find_day, read_recorded
from railopt.night.day.recorded import Recorded
from railopt.night.day.route import DIRECTIONS
from railopt.night.day.slots import within
from railopt.night.day.sources import Sources
from railopt.night.day.stations import StationLabels, with_aliases
from railopt.night.problem import coverage
from railopt.night.problem.build import (
    each_direction,
    model_of_day,
    model_of_network,
    with_feasible_reference,
)
from railopt.night.problem.groups import differing_settings
from railopt.night.problem.matching import History
from railopt.night.problem.memory import Memory
from railopt.night.problem.model import Model
from railopt.notices import Notice, PlacedNotice

if TYPE_CHECKING:
    from railopt.night.drafts.drafted import Drafted


@dataclass(frozen=True, eq=False)
class Problem:
    """What is solved together: corridors that share trains, or one corridor, or one of its directions."""

    model: Model
    settings: Settings
    notices: tuple[PlacedNotice, ...]
    day: Day | None = None  # None for a corridor that is given as a network
    history: History | None = None
    coverages: list[coverage.SlotCoverage] = field(default_factory=list)  # per part, as is the next
    unmatched: list[list[coverage.Unmatched]] = field(default_factory=list)
    demand: list[Demand] | None = None
    memory: Memory = field(default_factory=Memory)
    drafts: tuple["Drafted", ...] = ()

    def placed(self, notice: Notice) -> PlacedNotice:
        """A notice about the whole problem stands under its first corridor."""
        first, *others = self.model.parts
        return PlacedNotice(notice, *(notice.part or (first.corridor, None if others else first.direction)))


def prepare_corridor(
    config: Config, corridor: Corridor, sources: Sources, as_of: date | None = None
) -> list[Problem]:
    """One corridor by itself, whatever it shares with others."""
    if corridor.network is None:
        return prepare_problems(config, [Alignment.of(config, corridor, sources)], sources, as_of)
    with naming(config, corridor.name):
        model, notices = model_of_network(config, corridor, corridor.network)
        labels = StationLabels({station: [] for station in model.network.events.station.tolist()})
        demand, unused = _demand(config, config.settings_of(corridor), [labels], sources)
    placed = tuple(PlacedNotice(notice, corridor.name, "both") for notice in (*notices, *unused))
    return [Problem(model, config.settings_of(corridor), placed, demand=demand)]


def prepare_problems(
    config: Config, alignments: Sequence[Alignment], sources: Sources, as_of: date | None = None
) -> list[Problem]:
    """Records after `as_of` are left out, and a timetable is read as it stands on that day, or today."""
    names = [each.name for each in alignments]
    with naming(config, *names):
        area = Area.of(config, alignments)
        recorded = read_recorded(area, sources, as_of)
        day = find_day(area, sources, recorded, as_of)
        model, noted = model_of_day(day)
        demand, unused = _demand(config, area.settings, [each.labels for each in area.alignments], sources)
    noted += [(None, notice) for notice in unused]
    noted += [*day.notices, *differing_settings(alignments)]
    noted += [(number, notice) for number, each in enumerate(alignments) for notice in each.placement.notices]
    noted += [
        (None, notice)
        for notice in (
            *coverage.day_notices(day, as_of or date.today()),
            *(recorded.notices if recorded else ()),
        )
    ]
    served = {(part.corridor, part.direction) for part in model.parts}
    for number, name in enumerate(names):
        for direction in (way for way in DIRECTIONS if (name, way) not in served):
            noted.append(
                (
                    number,
                    Notice(
                        "no_trains", f"No train runs in the {direction} direction, so it is skipped.", "note"
                    ),
                )
            )
    if len(names) > 1:
        model = replace(model, name=f"{names[0]} and {len(names) - 1} more" if len(names) > 3 else model.name)
    is_one = len(names) > 1 or alignments[0].corridor.together
    first, *others = (
        replace(_problem(day, each, recorded), demand=demand)
        for each in ([model] if is_one else each_direction(model))
    )
    shared = (PlacedNotice(notice, names[number or 0]) for number, notice in noted)
    return [replace(first, notices=(*first.notices, *shared)), *others]


def _problem(day: Day, model: Model, recorded: Recorded | None) -> Problem:
    model, tight = with_feasible_reference(model, np.ones(len(model.network.processes), dtype=np.bool_))
    history = None if recorded is None else History.of(recorded, day.area, model)
    numbers = {each.name: number for number, each in enumerate(day.area.alignments)}
    problem = Problem(model, day.area.settings, (), day, history)
    in_hours = history and replace(history, calls=_in_hours(history.calls, day.area.settings))
    notices = []
    for number, part in enumerate(model.parts):
        problem.coverages.append(coverage.slot_coverage(day, numbers[part.corridor], part.direction))
        own = [coverage.coverage_notice(day, part.direction, problem.coverages[-1])]
        if in_hours:
            rows, *counts = coverage.unmatched(model, in_hours, number)
            problem.unmatched.append(rows)
            own += coverage.match_notices(part.direction, rows, *counts)
        notices += [PlacedNotice(notice, part.corridor, part.direction) for notice in own]
    return replace(problem, notices=(*notices, *map(problem.placed, tight)))


def _demand(
    config: Config, settings: Settings, labels: Sequence[StationLabels], sources: Sources
) -> tuple[list[Demand] | None, list[Notice]]:
    if settings.demand is None:
        return None, []
    return read_demand(
        settings.demand,
        lambda name: next(filter(None, (each.get(name) for each in labels)), None),
        lambda name: sources.knows(with_aliases(name, config.aliases.stations)),
    )


def _in_hours(calls: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    starts = calls.filter(pl.col("call") == 0)
    inside = [time_s for time_s in starts["planned_departure_s"].unique() if within(settings.hours, time_s)]
    chosen = starts.filter(pl.col("planned_departure_s").is_in(inside))["journey"]
    return calls.filter(pl.col("journey").is_in(chosen.implode()))
