"""The options side by side: what each is for, and one picture of delay against trip time."""

from itertools import accumulate

from railopt.report.figure import OBSERVED, PROPOSAL, REFERENCE, Figure, plain, series, shortened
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
_ADVISED = "#0b7a4b"
_PLOT_PX, _LABEL_PX = 280, 20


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
    """Options often coincide, so each name has a level to itself, to the right of the marks there."""
    marks = [
        (row["cautious_trip_change_s"], -100 * row["cautious_gain"], row["option"], _colour(row))
        for row in options
        if row["cautious_trip_change_s"] is not None and row["cautious_gain"] is not None
    ]
    if not marks:
        return None
    marks = sorted([(0.0, 0.0, "today", OBSERVED), *marks], key=lambda mark: (mark[1], mark[2] == "today"))
    (left, right), (bottom, top) = _padded([mark[0] for mark in marks]), _padded([mark[1] for mark in marks])
    height_px = max(_PLOT_PX, _LABEL_PX * (len(marks) + 2))
    gap = (top - bottom) * _LABEL_PX / height_px
    levels = _spread([mark[1] for mark in marks], gap, top)
    traces = []
    for (x, y, name, colour), level in zip(marks, levels, strict=True):
        text = f"{name}: trip time {seconds(x, signed=True)}, mean delay {percent(y / 100, signed=True)}"
        clear_of = max([x, *(mark[0] for mark in marks if abs(mark[1] - level) < gap)])
        leader = series(
            name,
            [(x, y, ""), (clear_of + (right - left) / 25, level, "")],
            text=["", f" {plain(shortened(name, 18))}"],
            mode="lines+text",
            line={"color": "#c5ccd4", "width": 1},
            textposition="middle right",
            textfont={"color": OBSERVED if colour == REFERENCE else colour},
            cliponaxis=False,
            hoverinfo="skip",
        )
        marker = {"color": colour, "size": 11, "line": {"color": "#fff", "width": 1}}
        traces += [leader, series(name, [(x, y, text)], mode="markers", marker=marker)]
    traces.sort(
        key=lambda trace: (
            trace["mode"] == "markers",
            trace.get("marker", {}).get("color") in (_ADVISED, OBSERVED),
        )
    )
    return Figure(
        "Delay against trip time",
        "Lower means less delay, and further left means shorter trips. "
        "Green is advised, blue is recommended and grey is not.",
        traces,
        {"title": {"text": "Change in trip time (s)"}, "range": [left, right], "fixedrange": True},
        {"title": {"text": "Change in mean delay (%)"}, "range": [bottom, top], "fixedrange": True},
        height=height_px + 60,
        margin={"l": 56, "r": 130, "t": 10, "b": 50},
        has_legend=False,
    )


def _colour(option: StoredRow) -> str:
    return _ADVISED if option["advised"] else PROPOSAL if option["recommended"] else REFERENCE


def _padded(values: list[float]) -> tuple[float, float]:
    room = max(max(values) - min(values), 5) / 8
    return min(values) - room, max(values) + room


def _spread(levels: list[float], gap: float, top: float) -> list[float]:
    """Rising levels, pushed up until they are a gap apart, and back down where they would pass the top."""
    raised = accumulate(levels, lambda below, level: max(level, below + gap))
    return [min(level, top - gap * (len(levels) - place - 0.5)) for place, level in enumerate(raised)]
