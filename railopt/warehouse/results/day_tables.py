"""The planned day of a problem, its stations and its timetables, as warehouse tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import polars as pl

from railopt.maths.model.network import Floats
from railopt.night.day.day import Day
from railopt.night.day.passing import typical_running_times_s
from railopt.night.day.route import Route
from railopt.night.day.trains import Journey
from railopt.night.evidence.holdbacks import Holdback
from railopt.night.problem.model import Model
from railopt.night.problem.prepare import Problem
from railopt.night.problem.shifts import moving_journeys, train_shifts
from railopt.warehouse.results.rows import Row, place, table

_UNSERVED_SECTION_S = 120
_WHY_UNMATCHED = {
    "station": "no record at this station",
    "train": "no record of this train",
    "recorded_line": "no train of the planned day with like stops and times",
}
_STATION_COLUMNS = ("station", "from_station", "to_station")
DAY_COLUMNS: dict[str, pl.DataType] = {
    **dict.fromkeys(("corridor", "direction", "train", "line", "station", "kind"), pl.String()),
    "position": pl.Int32(),
    "stops": pl.Boolean(),
}


def day_tables(problem: Problem, timetables: Mapping[str, Floats], aim: str) -> dict[str, pl.DataFrame]:
    day, model = problem.day, problem.model
    if day is None:
        trains = len(set(model.network.events.train.tolist()))
        summary = {"source": "network", "period_s": model.network.period_s, "trains_per_cycle": trains}
        return {"patterns": table([place(model.parts[0]) | summary])}
    return {
        "patterns": table(_patterns(problem, day)),
        "left_out_trains": table(
            place(part) | train._asdict()
            for part, coverage in zip(model.parts, problem.coverages, strict=True)
            for train in coverage.fixed
        ),
        "unmatched": table(
            place(part) | row._asdict() | {"reason": _WHY_UNMATCHED[row.kind]}
            for part, rows in zip(model.parts, problem.unmatched, strict=False)
            for row in rows
        ),
        "corridor_stations": pl.DataFrame(
            list(_stations(day, model)),
            schema_overrides={"previous_stations": pl.List(pl.String), "name": pl.String},
        ),
        "day_timetable": _day_timetable(day, model, timetables),
        "moved_trains": pl.DataFrame(list(moved_trains(day, model, timetables, aim))),
    }


def holdback_table(model: Model, option: str, holdbacks: list[Holdback]) -> pl.DataFrame:
    return table(
        place(each.part)
        | {
            "problem": model.name,
            "option": option,
            "kind": each.kind,
            "name": each.name,
            "saved_s": each.saved_s,
        }
        for each in holdbacks
    )


def in_own_spelling(rows: pl.DataFrame, day: Day | None) -> pl.DataFrame:
    """Corridors that share a station may each call it something else."""
    columns = [name for name in _STATION_COLUMNS if rows.schema.get(name) == pl.String]
    for each in day.area.alignments if day and columns else ():
        if own := {label: name for label, name in each.spelling.items() if label != name}:
            is_own = pl.col("corridor") == each.name
            rows = rows.with_columns(
                pl.when(is_own).then(pl.col(name).replace(own)).otherwise(name).alias(name)
                for name in columns
            )
    return rows


def _patterns(problem: Problem, day: Day) -> Iterator[Row]:
    for part, coverage in zip(problem.model.parts, problem.coverages, strict=True):
        yield place(part) | {
            "source": day.source,
            "period_s": day.slots.period_s,
            "first_date": day.days.alike[0],
            "last_date": day.days.alike[-1],
            "planned_date": day.days.planned,
            "days": len(day.days.alike),
            "hours": ", ".join(problem.settings.hours),
            "trains_per_cycle": coverage.slots,
            "trains_seen": coverage.seen,
            "trains_covered": coverage.covered,
            "trains_exact": coverage.exact,
            "coverage": coverage.share,
        }


def day_events(journey: Journey, day: Day, model: Model) -> Iterator[tuple[int, tuple[object, ...]]]:
    """Each event's number along the journey, with its `DAY_COLUMNS` and its time, for every part and id."""
    train, parts = journey.train, {(part.corridor, part.direction) for part in model.parts}
    ids = dict.fromkeys(listing.id for listing in train.listings if listing.dates & day.planned_date)
    for course in journey.courses:
        where = day.area.alignments[course.corridor].name, course.direction
        start, end = (2 * journey.calls.index(course.calls[at]) for at in (0, -1))
        for id_, number in product(ids if where in parts else (), range(start, end)):
            point = journey.points[number]
            call, kind = train.calls[point // 2], "departure" if point % 2 else "arrival"
            yield (
                number,
                (*where, id_, train.line, call.station, kind, point, call.stops, train.times_s[point]),
            )


def _day_timetable(day: Day, model: Model, timetables: Mapping[str, Floats]) -> pl.DataFrame:
    firsts, rows = moving_journeys(day, model), []
    for journey in (each for each in (*day.journeys, *day.passers) if each.train.dates & day.planned_date):
        slot = day.slots.seats[journey].slot.name if journey in firsts else None
        for number, cells in day_events(journey, day, model):
            rows.append((*cells, slot, firsts[journey] + number if journey in firsts else -1))
    schema = DAY_COLUMNS | {"reference_s": pl.Float64(), "slot": pl.String(), "event": pl.Int64()}
    events = pl.DataFrame(rows, schema, orient="row")
    return pl.concat(
        events.drop("event").with_columns(
            option=pl.lit(name), optimized_s=pl.col("reference_s") + pl.Series(shifts_s)
        )
        for name, times_s in timetables.items()
        for shifts_s in [np.append(times_s - model.network.events.time_s, 0)[events["event"].to_numpy()]]
    )


def moved_trains(day: Day, model: Model, timetables: Mapping[str, Floats], aim: str) -> Iterator[Row]:
    for option, times_s in timetables.items() if day.source == "timetable" else ():
        shared = place(model.parts[0]) | {"problem": model.name, "option": option, "is_aim": option == aim}
        for train, shifts_s in train_shifts(day, model, times_s).items():
            for listing in train.listings:
                yield shared | {"train": listing.id, "reference_s": list(train.times_s), "shift_s": shifts_s}


def _stations(day: Day, model: Model) -> Iterator[Row]:
    """In running order, each line of the corridor in one piece: the main line first, then its branches."""
    courses = defaultdict(list)
    for journey in day.simulated:
        for course in journey.courses:
            courses[day.area.alignments[course.corridor].name].append((journey, course))
    alignments = {each.name: each for each in day.area.alignments}
    for part in model.parts:
        each, sign = alignments[part.corridor], 1 if part.direction == "forward" else -1
        along_s = _along_s(each.route, typical_running_times_s(courses[part.corridor]))
        edges = [edge[::sign] for edge in each.route.edges[::sign]]
        origin_s = min(sign * time_s for time_s in along_s.values())
        for position, station in enumerate(
            list(dict.fromkeys(end for edge in each.route.edges for end in edge))[::sign]
        ):
            yield place(part) | {
                "station": station,
                "name": each.placement.spoken.get(each.spelling[station]),
                "position": position,
                "previous_stations": [each.spelling[start] for start, end in edges if end == station],
                "running_time_s": sign * along_s[station] - origin_s,
            }


def _along_s(route: Route, running_s: dict[frozenset[str], float]) -> dict[str, float]:
    along_s = {route.edges[0][0]: 0.0}
    # A branch that joins the main line is placed backwards from its junction.
    while len(along_s) < len(route.stations):
        for start, end in route.edges:
            section_s = running_s.get(frozenset((start, end)), _UNSERVED_SECTION_S)
            if start in along_s:
                along_s.setdefault(end, along_s[start] + section_s)
            elif end in along_s:
                along_s[start] = along_s[end] - section_s
    return along_s
