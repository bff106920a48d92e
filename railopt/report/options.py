"""The options side by side: what each is for, and one picture of delay against trip time."""

from itertools import accumulate, cycle
from typing import NamedTuple

from railopt.report.figure import LINE_COLOURS, OBSERVED, Figure, plain, series, shortened
from railopt.report.results import StoredRow
from railopt.report.wording import percent, seconds

_PURPOSES = {
    "least_delay": "For the least mean delay, however long trips then take.",
    "punctuality": "For the fewest late arrivals.",
    "passengers": "For the least felt time, with no more delay.",
    "no_station_worse": "For the least mean delay, with no station worse off.",
    "few_changes": "For the least felt time, changing each train in at most two places.",
    "more_time": "For the least felt time, if journeys may get longer.",
}
_PLOT_PX, _LABEL_PX = 280, 20
_LABEL_REACH = 0.3  # of the plot's width


class _Mark(NamedTuple):
    x: float
    y: float
    name: str
    colour: str
    symbol: str


def is_draft(option: str) -> bool:
    return option not in _PURPOSES


def purpose(option: str) -> str:
    return _PURPOSES.get(option, "A draft.")


def measure(option: str) -> str:
    return "a trip's felt time" if option in ("passengers", "few_changes", "more_time") else "mean delay"


def option_on_show(options: list[StoredRow]) -> str | None:
    """The one that the charts describe: the advised one, or else the nearest to it."""

    def merit(row: StoredRow) -> tuple[bool, bool, bool, bool, float, float]:
        return (
            row["advised"],
            not is_draft(row["option"]),
            row["option"] != "more_time",
            row["events_moved"] > 0,
            -(row["cautious_felt_change_s"] or 0),
            row["cautious_gain"] or 0,
        )

    return max(options, key=merit)["option"] if options else None


def options_chart(options: list[StoredRow]) -> Figure | None:
    """Options often coincide, so each name has a level to itself, clear of the marks near it."""
    marks = [
        _Mark(row["cautious_trip_change_s"], -100 * row["cautious_gain"], row["option"], colour, _symbol(row))
        for row, colour in zip(options, cycle(each for each in LINE_COLOURS if each != OBSERVED))
        if row["cautious_trip_change_s"] is not None and row["cautious_gain"] is not None
    ]
    if not marks:
        return None
    marks = sorted([*marks, _Mark(0, 0, "today", OBSERVED, "x-thin-open")], key=lambda mark: mark.y)
    (left, right), (bottom, top) = _padded([mark.x for mark in marks]), _padded([mark.y for mark in marks])
    height_px = max(_PLOT_PX, _LABEL_PX * (len(marks) + 2))
    gap = (top - bottom) * _LABEL_PX / height_px
    traces = []
    levels = _spread([mark.y for mark in marks], gap, top)
    for (x, y, name, colour, symbol), level in zip(marks, levels, strict=True):
        text = f"{name}: trip time {seconds(x, signed=True)}, mean delay {percent(y / 100, signed=True)}"
        clear_of = x
        for other in sorted(mark.x for mark in marks if abs(mark.y - level) < gap / 2):
            if clear_of < other < clear_of + (right - left) * _LABEL_REACH:
                clear_of = other
        traces.append(
            series(
                name,
                [(x, y, text), (clear_of + (right - left) / 16, level, text)],
                mode="lines+markers+text",
                marker={
                    "color": colour,
                    "symbol": symbol,
                    "size": [17 if symbol == "star" else 11, 0],
                    "opacity": [1, 0],
                    "line": {"color": colour, "width": 2},
                },
                line={"color": colour, "width": 0.6},
                text=["", f" {plain(shortened(name, 18))}"],
                textposition="middle right",
                textfont={"color": colour},
                cliponaxis=False,
            )
        )
    return Figure(
        "Delay against trip time",
        "Lower means less delay, and further left means shorter trips. "
        "A star is advised, a dot is recommended and a ring is not.",
        sorted(traces, key=lambda trace: trace["marker"]["symbol"] == "star"),
        {"title": {"text": "Change in trip time (s)"}, "range": [left, right], "fixedrange": True},
        {"title": {"text": "Change in mean delay (%)"}, "range": [bottom, top], "fixedrange": True},
        height=height_px + 60,
        margin={"l": 56, "r": 130, "t": 10, "b": 50},
        has_legend=False,
    )


def _symbol(option: StoredRow) -> str:
    return "star" if option["advised"] else "circle" if option["recommended"] else "circle-open"


def _padded(values: list[float]) -> tuple[float, float]:
    room = max(max(values) - min(values), 5) / 8
    return min(values) - room, max(values) + room


def _spread(levels: list[float], gap: float, top: float) -> list[float]:
    """Rising levels, pushed up until they are a gap apart, and back down where they would pass the top."""
    raised = accumulate(levels, lambda below, level: max(level, below + gap))
    return [min(level, top - gap * (len(levels) - place - 0.5)) for place, level in enumerate(raised)]
