"""Prepares a corridor as self-contained pieces of work, which a worker can do with no access to any file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from railopt.config.corridor import Corridor
from railopt.config.file import Config
from railopt.config.settings import Settings
from railopt.errors import InputError
from railopt.ingest.networks.assumptions import Assumptions
from railopt.ingest.networks.read import network_format, read_network
from railopt.night.day.route import DIRECTIONS, Route
from railopt.night.problem import build
from railopt.night.problem.coverage import coverage_notices, coverage_tables, pattern_notices
from railopt.night.problem.model import Model
from railopt.night.problem.selection import StationLabels
from railopt.night.problem.sources import Sources
from railopt.night.problem.split import independent_parts
from railopt.night.problem.station_table import station_table
from railopt.night.problem.traffic import Traffic, find_traffic
from railopt.night.problem.unroll import unrolled
from railopt.notices import Notice


@dataclass(frozen=True, eq=False)
class Problem:
    """One direction of a corridor, or both if they depend on each other."""

    corridor: str
    model: Model
    history: pl.DataFrame | None
    settings: Settings
    tables: dict[str, pl.DataFrame]
    notices: tuple[Notice, ...]

    @property
    def directions(self) -> list[str]:
        return self.model.directions


def prepare_problems(
    config: Config, corridor: Corridor, sources: Sources, as_of: date | None = None
) -> list[Problem]:
    """Records after `as_of` are left out, and a timetable is read as it stands on that day, or today."""
    settings = config.settings_of(corridor)
    with _naming(config, corridor):
        if corridor.network is not None:
            return [_of_network(corridor, corridor.network, settings)]
        route = Route(corridor.stations, corridor.branches)
        placement = sources.place(route.stations, config.aliases)
        traffic = find_traffic(corridor, route, settings, config.aliases, sources, placement, as_of)
        model, notices = build.model_of_pattern(traffic.pattern, route, corridor, settings, placement.labels)
        model, rule_notices = build.with_rules(model, corridor, settings, placement.labels.along(route))

    notices += [*rule_notices, *pattern_notices(traffic, settings, as_of or date.today())]
    notices += [_skipped(direction, traffic) for direction in DIRECTIONS if direction not in model.directions]
    first, *others = (
        _of_part(corridor, part, settings, traffic, route)
        for part in ([model] if corridor.together else independent_parts(model))
    )
    return [replace(first, notices=(*first.notices, *notices)), *others]


def _of_part(
    corridor: Corridor,
    model: Model,
    settings: Settings,
    traffic: Traffic,
    route: Route,
) -> Problem:
    model, notices = build.with_feasible_reference(
        model, np.ones(len(model.network.processes), dtype=np.bool_)
    )
    tables = [
        coverage_tables(traffic, settings, direction)
        | {"corridor_stations": station_table(route, traffic.pattern, direction)}
        for direction in model.directions
    ]
    history = traffic.history
    return Problem(
        corridor.name,
        replace(build.with_assumed_disturbances(model, settings), corridor=corridor.name),
        None if history is None else history.filter(pl.col("direction").is_in(model.directions)),
        settings,
        {name: pl.concat(own[name] for own in tables) for name in tables[0]},
        (
            *(notice for direction in model.directions for notice in coverage_notices(traffic, direction)),
            *notices,
        ),
    )


def _of_network(corridor: Corridor, path: Path, settings: Settings) -> Problem:
    assumptions = Assumptions(
        # The default period is meant for clock-face corridors; a network states its own or has it inferred.
        period_s=corridor.period_s if "period_s" in corridor.model_fields_set else None,
        time_unit_s=corridor.time_unit_s,
        supplement=settings.assumed_supplement,
        disturbance=settings.assumed_disturbance,
        max_shift_s=settings.max_shift_s,
    )
    network, notices = read_network(path, assumptions)
    model = build.model_of_network(
        unrolled(network), "timetable" if network_format(path) == "native" else "assumed"
    )
    labels = StationLabels(dict.fromkeys(network.events.station.tolist(), ()))
    model, rule_notices = build.with_rules(model, corridor, settings, labels)
    model, tight = build.with_feasible_reference(model, model.min_source == "configured")
    summary = {
        "direction": "both",
        "source": "network",
        "period_s": network.period_s,
        "trains_per_cycle": len(set(network.events.train.tolist())),
    }
    tables = {"patterns": pl.DataFrame([summary])}
    return Problem(
        corridor.name,
        replace(model, corridor=corridor.name),
        None,
        settings,
        tables,
        (*notices, *rule_notices, *tight),
    )


def _skipped(direction: str, traffic: Traffic) -> Notice:
    count = len(traffic.pattern.journeys.filter(direction=direction))
    if count:
        return Notice(
            "no_pattern", f"None of the {count} {direction} trains repeats, so that direction is skipped."
        )
    return Notice("no_trains", f"No train runs in the {direction} direction, so it is skipped.", "note")


@contextmanager
def _naming(config: Config, corridor: Corridor) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{config.path}: corridor {corridor.name!r}: {error}") from None
