"""Charts of delay: along the line, and against the total supplement."""

from railopt.report.figure import (
    OBSERVED,
    PROPOSAL,
    REFERENCE,
    WORSE,
    Figure,
    figure_by_place,
    seconds_axis,
    series,
    shortened,
)
from railopt.report.line import Line
from railopt.report.results import Direction, StoredRow
from railopt.report.wording import isolated, percent, seconds

_MOST_NETWORK_STATIONS = 56
_WORSE_S = 1  # As in the query worse-stations.


def _increase_s(station: StoredRow) -> float:
    return float(station["optimized_mean_delay_s"] - station["reference_mean_delay_s"])


def worse_stations(direction: Direction) -> list[StoredRow]:
    """Worst first."""
    worse = (station for station in direction.tables["station_kpis"] if _increase_s(station) >= _WORSE_S)
    return sorted(worse, key=_increase_s, reverse=True)


def delay_chart(direction: Direction, line: Line) -> Figure | None:
    simulated = {row["station"]: row for row in direction.tables["station_kpis"]}
    observed = {row["station"]: row for row in direction.tables["station_backtest"]}
    worse = {row["station"]: row for row in worse_stations(direction)}
    if not simulated:
        return None
    groups = _network_stations(simulated, worse) if line.along_train else _line_stations(simulated, line)
    stations = [station for group in groups for station in group]

    def delays(name: str, rows: dict[str, StoredRow], column: str, **style: object) -> StoredRow:
        points: list[tuple[float, float, str] | None] = []
        for group in groups:
            for station in filter(rows.__contains__, group):
                delay_s = rows[station][column]
                points.append(
                    (stations.index(station), delay_s, f"{name}, {isolated(station)}: {seconds(delay_s)}")
                )
            points.append(None)
        return series(name, points, **style)

    triangle = {"color": WORSE, "symbol": "triangle-up", "size": 13}
    traces = [
        delays("Reference, simulated", simulated, "reference_mean_delay_s", marker={"color": REFERENCE}),
        delays("Proposal, simulated", simulated, "optimized_mean_delay_s", marker={"color": PROPOSAL}),
    ]
    traces = [{**trace, "mode": "markers" if line.along_train else "lines+markers"} for trace in traces]
    if observed:
        cross = {"color": OBSERVED, "symbol": "x-thin-open", "size": 8, "line": {"width": 1.6}}
        traces.append(delays("Observed", observed, "observed_mean_delay_s", mode="markers", marker=cross))
    if worse:
        traces.append(delays("Gets worse", worse, "optimized_mean_delay_s", mode="markers", marker=triangle))
    return figure_by_place(
        "Delay by station" if line.along_train else "Delay along the line",
        _delay_caption(bool(observed), len(stations), len(simulated)),
        traces,
        [shortened(station) for station in stations],
        "Mean delay",
    )


def tradeoff_chart(direction: Direction) -> Figure | None:
    rows = sorted(direction.tables["tradeoff"], key=lambda row: row["budget_scale"])
    points = {
        row["budget_scale"]: (
            row["supplement_s"] / 60,
            row["mean_delay_s"],
            f"{percent(row['budget_scale'])} of the budgets: mean delay {seconds(row['mean_delay_s'])}",
        )
        for row in rows
        if row["mean_delay_s"] is not None
    }
    if not points:
        return None
    traces = [series("Best timetable", points.values(), mode="lines+markers", marker={"color": PROPOSAL})]
    if 1 in points:
        ring = {"color": OBSERVED, "symbol": "circle-open", "size": 15, "line": {"width": 2}}
        traces.append(series("With the present budgets", [points[1]], mode="markers", marker=ring))
    return Figure(
        "What more or less supplement would do",
        "For the least mean delay. More supplement lowers delay, but lengthens the planned journeys.",
        traces,
        {"title": {"text": "Total supplement in a cycle (min)"}},
        seconds_axis("Mean delay"),
    )


def _line_stations(measured: dict[str, StoredRow], line: Line) -> list[list[str]]:
    """The measured stations of each branch; a junction stands once. Those off the line come last."""
    left = dict(measured)
    groups = [[station for station in branch if left.pop(station, None)] for branch in line.branches]
    return [*groups, *([station] for station in left)]


def _network_stations(measured: dict[str, StoredRow], worse: dict[str, StoredRow]) -> list[list[str]]:
    by_delay = sorted(measured, key=lambda station: -measured[station]["reference_mean_delay_s"])
    kept = set(list(dict.fromkeys([*worse, *by_delay]))[:_MOST_NETWORK_STATIONS])
    return [[station for station in by_delay if station in kept]]


def _delay_caption(has_observed: bool, shown: int, measured: int) -> str:
    source = (
        "Observed delay is over the days of the backtest, as the records log it."
        if has_observed
        else "There is no observed delay to compare with."
    )
    cut = f" Of {measured:,} stations, these are {shown}: those that get worse, then the most delayed."
    return f"Mean delay at each measured station. {source}{cut if shown < measured else ''}"
