"""The time-distance diagram of the reference and the proposal."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle, pairwise, product
from math import ceil, floor, inf
from statistics import fmean

from railopt.report.changes import clock_of, is_rare
from railopt.report.figure import LINE_COLOURS, REFERENCE, Figure, named_axis, series, shortened
from railopt.report.line import Branch, Line, journeys_of
from railopt.report.results import Direction, StoredRow
from railopt.report.wording import ClockFace, isolated

Point = tuple[float, float, str]  # time, height on the page, hover text
Leg = tuple[Point, Point]

_PIXELS_PER_STATION = 21
_LEAST_GAP = 0.7  # of the mean gap between stations, so that their names do not overlap
_BRANCH_GAP = 1.8
_TICKS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400)


def time_distance_diagram(direction: Direction, line: Line) -> Figure | None:
    if len(line.branches[0]) < 2 or not direction.tables["timetable"]:
        return None
    heights = _heights(line.branches)
    window_s = _window_s(direction)
    clock = clock_of(direction)
    paths: defaultdict[str, list[Point | None]] = defaultdict(list)
    reference: list[Point | None] = []
    for events in journeys_of(direction):
        for column, path in (("reference_s", reference), ("optimized_s", paths[events[0]["line"] or ""])):
            path += _wrapped(list(_legs(events, column, heights, clock)), direction.period_s, window_s)
    traces = [
        series("Reference", reference, mode="lines", line={"color": REFERENCE, "width": 1.3, "dash": "dot"})
    ]
    for (name, path), colour in zip(_named(paths).items(), cycle(LINE_COLOURS)):
        traces.append(series(name, path, mode="lines", line={"color": colour, "width": 1.6}))

    stations = [(height, name) for branch in heights for name, height in branch.items()]
    bottom = stations[-1][0]
    where = f" along the route of {isolated(line.along_train)}" if line.along_train else ""
    below = (
        " Branches, and the section that closes a loop, are drawn below the main line."
        if len(heights) > 1
        else ""
    )
    if any(is_rare(direction, event) for event in direction.tables["timetable"]):
        below += " A train that does not run in every cycle is drawn as if it did."
    return Figure(
        "Time-distance diagram",
        f"One cycle of the pattern{where}. Stations are spaced by running time.{below} Drag to zoom in.",
        traces,
        _clock_axis(direction.period_s, window_s),
        named_axis(
            (height for height, _ in stations),
            (shortened(name) for _, name in stations),
            range=[bottom + 0.4, -0.4],
        ),
        height=max(380, round(_PIXELS_PER_STATION * bottom) + 110),
        least_width=720,
    )


def _named(paths: dict[str, list[Point | None]]) -> dict[str, list[Point | None]]:
    """A colour for each line, if there are colours enough."""
    drawn = {line: path for line, path in sorted(paths.items()) if path}
    if len(drawn) == 1 or len(drawn) > len(LINE_COLOURS):
        return {"Proposal": [point for path in drawn.values() for point in path]}
    return {f"Proposal, {shortened(line) or 'other trains'}": path for line, path in drawn.items()}


def _heights(branches: list[Branch]) -> list[Branch]:
    """Where each station lies down the page, in mean gaps between stations."""
    gaps_s = [max(end - start, 0) for branch in branches for start, end in pairwise(branch.values())]
    mean_gap_s = fmean(gaps_s) or 1
    heights, height = [], -_BRANCH_GAP
    for branch in branches:
        height += _BRANCH_GAP
        placed = {next(iter(branch)): height}
        for start, end in pairwise(branch):
            height += max((branch[end] - branch[start]) / mean_gap_s, _LEAST_GAP)
            placed[end] = round(height, 2)
        heights.append(placed)
    return heights


def _window_s(direction: Direction) -> tuple[float, float]:
    """One cycle, or less where the trains fill only a small part of it."""
    times_s = [
        event[column] for event in direction.tables["timetable"] for column in ("reference_s", "optimized_s")
    ]
    if max(times_s) - min(times_s) < direction.period_s / 2:
        return min(times_s) - 120, max(times_s) + 120
    return 0, direction.period_s


def _legs(events: list[StoredRow], column: str, heights: list[Branch], clock: ClockFace) -> Iterator[Leg]:
    def point(event: StoredRow, branch: Branch) -> Point:
        text = (
            f"{isolated(event['train'])}, {event['kind']} {isolated(event['station'])} {clock(event[column])}"
        )
        return event[column], branch[event["station"]], text

    for start, end in pairwise(events):
        first = [branch for branch in heights if start["station"] in branch]
        last = [branch for branch in heights if end["station"] in branch]
        shared = [branch for branch in first if branch in last]
        ahead = [branch for branch in shared if branch[start["station"]] <= branch[end["station"]]]
        crossings = [
            (leaving, junction, entering)
            for leaving, entering in product(first, last)
            for junction in leaving
            if leaving[junction] > leaving[start["station"]]
            and entering.get(junction, inf) < entering[end["station"]]
        ]
        if crossings and not ahead:
            leaving, junction, entering = crossings[0]
            yield from _through(
                point(start, leaving), leaving[junction], entering[junction], point(end, entering)
            )
        elif shared:
            yield point(start, (ahead or shared)[0]), point(end, (ahead or shared)[0])


def _through(start: Point, leaves_at: float, enters_at: float, end: Point) -> Iterator[Leg]:
    """A run that passes a junction untimed is drawn in two parts, at an even speed."""
    before, after = leaves_at - start[1], end[1] - enters_at
    passing_s = start[0] + (end[0] - start[0]) * before / (before + after)
    yield start, (passing_s, leaves_at, "")
    yield (passing_s, enters_at, ""), end


def _wrapped(legs: list[Leg], period_s: float, window_s: tuple[float, float]) -> list[Point | None]:
    """The parts of a train's path, from whichever cycle it set out in, that cross the window."""
    if all(start[1] == end[1] for start, end in legs):  # In a network, a train may only touch the route.
        return []
    path: list[Point | None] = []
    first_cycle = ceil((window_s[0] - legs[-1][1][0]) / period_s)
    for shift in range(first_cycle, floor((window_s[1] - legs[0][0][0]) / period_s) + 1):
        for leg in legs:
            start, end = ((time_s + shift * period_s, height, text) for time_s, height, text in leg)
            if end[0] > window_s[0] and start[0] < window_s[1]:
                path += [end] if path[-1:] == [start] else [None, start, end]
    return path


def _clock_axis(period_s: float, window_s: tuple[float, float]) -> StoredRow:
    start_s, end_s = window_s
    tick_s = next((tick_s for tick_s in _TICKS_S if end_s - start_s <= 13 * tick_s), _TICKS_S[-1])
    ticks_s = range(ceil(start_s / tick_s) * tick_s, int(end_s) + 1, tick_s)
    return named_axis(ticks_s, map(ClockFace.for_times(period_s), ticks_s), range=window_s, tickangle=0)
