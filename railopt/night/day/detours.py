"""Trains that link two of a corridor's stations by another route, and so share no track with it there."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from railopt.errors import some
from railopt.night.day.route import Route
from railopt.night.day.trains import Train
from railopt.notices import Notice

# One stop that no other train makes may be a halt on the line; several are another line.
_LEAST_STOPS_ELSEWHERE = 2
_SUSPECT_SLOWNESS = 1.4


def with_detours(calls: pl.DataFrame, route: Route) -> pl.DataFrame:
    """Add `detour`: true at a call reached by another route. `via` lists the unlisted stations before each.

    The line's own unlisted stations are those seen between two neighbouring listed ones.
    """
    previous = pl.when(pl.col("train") == pl.col("train").shift()).then(pl.col("station").shift())
    calls = calls.with_columns(run=pl.concat_list(previous, "station"))
    runs = [run for run in calls["run"].unique().to_list() if route.direction(*run)]
    neighbours = [run for run in runs if len(route.path(*run)) == 2]
    # Where no train shows what lies between two neighbours, nothing can be called another route.
    comparable = [run for run in runs if all(list(edge) in neighbours for edge in pairwise(route.path(*run)))]
    if not comparable:
        return calls.with_columns(detour=False).drop("run", "via")
    on_line = {
        station for via in calls.filter(pl.col("run").is_in(neighbours))["via"].unique() for station in via
    }
    elsewhere = pl.col("via").list.eval(~pl.element().is_in(list(on_line))).list.sum()
    detour = (elsewhere >= _LEAST_STOPS_ELSEWHERE) & (2 * elsewhere > pl.col("via").list.len())
    return calls.with_columns(detour=detour & pl.col("run").is_in(comparable)).drop("run", "via")


def detour_notices(calls: pl.DataFrame) -> Iterator[Notice]:
    lines = calls.filter("detour")["line"].fill_null("with no name").unique().sort()
    if not lines.is_empty():
        message = f"Some trains of line {some(lines)} take another route, and are left out where they do."
        yield Notice("another_route", message, "note")


def slow_train_notices(trains: list[Train], route: Route) -> Iterator[Notice]:
    """Records show no unlisted stations, so there only its time gives such a train away."""
    slowest_s: dict[tuple[str, str], int] = {}
    for train in trains:
        for start, end in pairwise(train.calls):
            edge = start.station, end.station
            slowest_s[edge] = max(slowest_s.get(edge, 0), end.departure_s - start.departure_s)
    for train in trains:
        for start, end in pairwise(train.calls):
            edges = list(pairwise(route.path(start.station, end.station)))
            if len(edges) > 1 and slowest_s.keys() >= set(edges):
                stopping_s = sum(slowest_s[edge] for edge in edges)
                if end.arrival_s - start.departure_s > _SUSPECT_SLOWNESS * stopping_s:
                    yield Notice(
                        "suspect_route",
                        f"{train.name} skips the stations from {start.station} to {end.station}, yet is far "
                        "slower than trains that stop. If it takes another route, leave it out with `lines`.",
                    )
