"""The stations of a corridor, as a diagram needs them."""

import polars as pl

from railopt.night.day.pattern import Pattern
from railopt.night.day.route import Route
from railopt.night.problem.passing import typical_running_times_s

_UNSERVED_STRETCH_S = 120


def station_table(route: Route, pattern: Pattern, direction: str) -> pl.DataFrame:
    """In running order, each line of the corridor in one piece: the main line first, then its branches."""
    running_s = typical_running_times_s(pattern.trains, route)
    along_s = {route.edges[0][0]: 0.0}
    # A branch that joins the main line is placed backwards from its junction.
    while len(along_s) < len(route.stations):
        for start, end in route.edges:
            stretch_s = running_s.get(frozenset((start, end)), _UNSERVED_STRETCH_S)
            if start in along_s:
                along_s.setdefault(end, along_s[start] + stretch_s)
            elif end in along_s:
                along_s[start] = along_s[end] - stretch_s

    sign = 1 if direction == "forward" else -1
    edges = [edge[::sign] for edge in route.edges[::sign]]
    origin_s = min(sign * time_s for time_s in along_s.values())
    rows = [
        {
            "direction": direction,
            "station": station,
            "position": position,
            "previous_stations": [start for start, end in edges if end == station],
            "running_time_s": sign * along_s[station] - origin_s,
        }
        for position, station in enumerate(
            list(dict.fromkeys(end for edge in route.edges for end in edge))[::sign]
        )
    ]
    return pl.DataFrame(rows, schema_overrides={"previous_stations": pl.List(pl.String)})
